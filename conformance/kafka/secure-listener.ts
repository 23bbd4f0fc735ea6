import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { freePort } from "../../runner-bridge/launchers/free-port.js";
import type { KafkaBrokerOptions } from "../peers/kafka.js";

/** A listener that wants TLS and a login. */
export interface SecureListener extends KafkaBrokerOptions {
  readonly brokers: string;
  /** Its self-signed certificate, as PEM. */
  readonly certificate: string;
}

const STORE_PASSWORD = "only-for-tests";

/** Makes a certificate in `directory`, and the settings of a listener that lets `username` in. */
export async function secureListener(directory: string, username: string, password: string): Promise<SecureListener> {
  const keyStore = join(directory, "broker.p12");
  const keytool = (command: string): Promise<{ stdout: string }> =>
    promisify(execFile)("keytool", [...command.split(" "), "-keystore", keyStore, "-storepass", STORE_PASSWORD]);
  await keytool("-genkeypair -keyalg EC -dname CN=broker -ext san=ip:127.0.0.1");
  const brokers = `127.0.0.1:${await freePort()}`;
  const login = `org.apache.kafka.common.security.plain.PlainLoginModule required user_${username}="${password}";`;
  return {
    brokers,
    certificate: (await keytool("-exportcert -rfc")).stdout,
    listeners: [`SASL_SSL://${brokers}`],
    properties: {
      "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
      "sasl.enabled.mechanisms": "PLAIN",
      "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
      "ssl.keystore.type": "PKCS12",
      "ssl.keystore.location": keyStore,
      "ssl.keystore.password": STORE_PASSWORD,
    },
  };
}
