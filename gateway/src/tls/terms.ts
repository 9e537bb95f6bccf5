import type { Runtime } from "../runtime.ts";
import type { Door } from "../control/door.ts";
import type { Plan } from "../pipeline/plan.ts";
import { clientDemand, type Need } from "./client-demand.ts";
import type { Terms } from "./handshakes.ts";
import { chooseServerCertificate } from "./server-certificate.ts";

const needsOf = (plans: readonly Plan[]): Need[] => plans.map(({ tls }) => tls);

/** The certificate to show under a name, and what to ask of the client. Nothing if there is no certificate. */
export function termsFor(name: string, door: Door, { apis, services }: Runtime): Terms | undefined {
  const { control, settingCertificates } = services;
  const place = control.placeAt(door, name);
  const allowList = place === "none" ? undefined : control.allowList();
  const ofControl = allowList
    ? [{ allowList, hasOpenOperations: false, identifiesByCertificate: false }]
    : [];
  // No definition may choose the certificate of the Control API's own name, or relax what it asks.
  const own = place === "own" ? [] : apis.router.under(name);
  const certificate = chooseServerCertificate(
    name,
    own.flatMap(({ tls }) => tls.serverCertificates),
    settingCertificates.inRole("server"),
    Date.now(),
  );
  const demand =
    place === "own" && allowList
      ? clientDemand(ofControl, [])
      : clientDemand(
          needsOf(own),
          door === "control" ? [] : [...needsOf(apis.askingUnderAnyName), ...ofControl],
        );
  return certificate && { certificate, ...demand };
}
