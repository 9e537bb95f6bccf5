import { defineConfig } from "vitest/config";

// No test mocks a module, so files can share a process, and build the models once.
const shared = {
  testTimeout: 60_000,
  hookTimeout: 60_000,
  isolate: false,
  unstubEnvs: true,
  restoreMocks: true,
};

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: "unit",
          setupFiles: ["vitest.setup.ts"],
          include: ["{packages/*,gateway,bff,web}/src/**/*.test.ts", "{scripts,bench}/**/*.test.ts"],
          ...shared,
        },
      },
      { test: { name: "api", include: ["e2e/api/**/*.test.ts"], ...shared } },
    ],
    globalSetup: ["scripts/test-folder.ts"],
    // More than there may be cores: much of the time goes in waiting for timers and processes.
    maxWorkers: 3,
  },
});
