/** Keeps tests and benchmarks on loopback: without these, cloud libraries probe metadata addresses as they load. */
export const OFFLINE_ENVIRONMENT: Readonly<Record<string, string>> = {
  AWS_EC2_METADATA_DISABLED: "true",
  NO_GCE_CHECK: "true",
  METADATA_SERVER_DETECTION: "none",
  SPARK_LOCAL_IP: "127.0.0.1",
  SPARK_LOCAL_HOSTNAME: "localhost",
};
