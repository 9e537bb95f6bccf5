import { runPasswordWorker } from "@postern/gateway/password-worker";

runPasswordWorker();
