import { afterEach, beforeEach, onTestFinished, vi } from "vitest";

/** Runs each test without this machine's cloud settings and proxies. */
export function useCleanEnvironment() {
  beforeEach(() => {
    for (const name of Object.keys(process.env)) {
      if (
        /^(AWS_|AZUR|DATABRICKS_|UNITY_|GOOGLE_|STORAGE_EMULATOR|OBJECT_STORE_|IDENTITY_|SSL_CERT_FILE)|_proxy$/i.test(
          name,
        )
      ) {
        vi.stubEnv(name, undefined);
      }
    }
    vi.stubEnv("AWS_EC2_METADATA_DISABLED", "true");
  });
  afterEach(() => {
    vi.unstubAllGlobals();
    vi.unstubAllEnvs();
  });
}

/** Collects the codes of the running test's warnings, in place of printing them. */
export function warningCodes() {
  const codes = [];
  const spy = vi.spyOn(process, "emitWarning").mockImplementation((_message, { code }) => void codes.push(code));
  onTestFinished(() => spy.mockRestore());
  return codes;
}
