import { runPasswordWorker } from "../../../../gateway/src/features/authentication/basic/password-worker.ts";

runPasswordWorker();
