// The commands against a broker that hangs, and against one that speaks TLS.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { BOARD, eventually, expectScene, npy } from "../server/support.js";
import { runCli, scratchFolder, serveCli, spawnCli } from "../support/cli.js";
import { call } from "../support/client.js";
import { findProgram, testNeeding } from "../support/requirements.js";
import { kill, lineMatching, startNats, testWithNats } from "./support.js";

/** A server and a worker, once a frame has been through both. */
async function startBoth(url: string, env = {}) {
  const worker = spawnCli(["worker", "--workers", "1", "--nats", url], { env });
  const [server] = await Promise.all([
    serveCli(scratchFolder(), { ...env, SLOWTIME_NATS: url }),
    lineMatching(worker.stdout, /is ready/),
  ]);
  await call(`${server.url}/v1/radars/a`, "PUT", BOARD);
  expectScene((await call(`${server.url}/v1/radars/a/frames`, "POST", npy)).json);
  return () => Promise.all([server.child, worker].map((child) => kill(child, "SIGTERM")));
}

testWithNats("SIGTERM ends a server and a worker whose broker is frozen", async () => {
  const nats = await startNats();
  const terminate = await startBoth(nats.url);
  nats.freeze();
  expect(await terminate()).toEqual([0, 0]);
});

testWithNats("SIGTERM ends them while they wait for a frozen broker's greeting", async () => {
  const nats = await startNats();
  const terminate = await startBoth(nats.url);
  await nats.kill();
  // The system accepts connections for a frozen process, and nothing comes of them.
  const sockets: Socket[] = [];
  const frozen = createServer((socket) => sockets.push(socket));
  onTestFinished(() => {
    sockets.forEach((socket) => socket.destroy());
    frozen.close();
  });
  await once(frozen.listen(Number(new URL(nats.url).port), "127.0.0.1"), "listening");
  await eventually(() => sockets.length).toBeGreaterThanOrEqual(2);
  expect(await terminate()).toEqual([0, 0]);
});

/** A broker whose certificate is its own authority, and the variable that makes Node.js trust it. */
async function startTlsNats(subjectAltName: string) {
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => join(scratchFolder(), name));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker";
  const options = ["-addext", `subjectAltName=${subjectAltName}`, "-out", cert, "-keyout", key];
  execFileSync("openssl", [...request.split(" "), ...options], { stdio: "pipe" });
  const nats = await startNats(`tls { cert_file: "${cert}", key_file: "${key}" }`);
  return { ...nats, env: { NODE_EXTRA_CA_CERTS: cert } };
}

const testWithTls = testNeeding(
  "nats-server and openssl",
  Boolean(findProgram("nats-server") && findProgram("openssl")),
);

testWithTls("a certificate for the IP address in the URL is accepted", async () => {
  const { host, env } = await startTlsNats("IP:127.0.0.1");
  await startBoth(`tls://${host}`, env);
});

testWithTls("a certificate for localhost serves that name, and no IP address", async () => {
  const { host, env } = await startTlsNats("DNS:localhost");
  // A broker that requires TLS gets it under either scheme.
  for (const scheme of ["tls", "nats"]) {
    expect(await runCli(["worker", "--nats", `${scheme}://${host}`], { env })).toMatchObject({
      exitCode: 4,
      stderr: expect.stringContaining("IP: 127.0.0.1 is not in the cert's list"),
    });
  }
  const url = `tls://${host.replace("127.0.0.1", "localhost")}`;
  const worker = spawnCli(["worker", "--workers", "1", "--nats", url], { env });
  await lineMatching(worker.stdout, /is ready/);
});
