import { createRootRoute, createRoute, createRouter, lazyRouteComponent } from "@tanstack/react-router";
import type { RouteComponent } from "@tanstack/react-router";
import { Loading } from "../shared/ui/QueryView.tsx";
import type { UrlState } from "../shared/url-state.ts";
import { ErrorPage, NotFoundPage } from "./FallbackPages.tsx";
import { Shell } from "./Shell.tsx";

const root = createRootRoute({ component: Shell, validateSearch: (search): UrlState => search as UrlState });

function page<const Path extends string>(path: Path, component: RouteComponent) {
  return createRoute({ getParentRoute: () => root, path, component });
}

const routeTree = root.addChildren([
  page(
    "/",
    lazyRouteComponent(() => import("../features/home/HomePage.tsx"), "HomePage"),
  ),
  page(
    "/setup",
    lazyRouteComponent(() => import("../features/account/SetupDonePage.tsx"), "SetupDonePage"),
  ),
  page(
    "/proxies",
    lazyRouteComponent(() => import("../features/proxies/ProxiesPage.tsx"), "ProxiesPage"),
  ),
  page(
    "/new-proxy",
    lazyRouteComponent(() => import("../features/proxies/NewProxyPage.tsx"), "NewProxyPage"),
  ),
  page(
    "/proxies/$id",
    lazyRouteComponent(() => import("../features/mcp-designer/DesignerPage.tsx"), "DesignerPage"),
  ),
  page(
    "/apis",
    lazyRouteComponent(() => import("../features/api-designer/ApisPage.tsx"), "ApisPage"),
  ),
  page(
    "/new-api",
    lazyRouteComponent(() => import("../features/api-designer/NewApiPage.tsx"), "NewApiPage"),
  ),
  page(
    "/apis/$id",
    lazyRouteComponent(() => import("../features/api-designer/ApiDesignerPage.tsx"), "ApiDesignerPage"),
  ),
  page(
    "/keys",
    lazyRouteComponent(() => import("../features/keys/KeysPage.tsx"), "KeysPage"),
  ),
  page(
    "/new-key",
    lazyRouteComponent(() => import("../features/keys/NewKeyPage.tsx"), "NewKeyPage"),
  ),
  page(
    "/keys/$id",
    lazyRouteComponent(() => import("../features/keys/KeyPage.tsx"), "KeyPage"),
  ),
  page(
    "/policies",
    lazyRouteComponent(() => import("../features/policies/PoliciesPage.tsx"), "PoliciesPage"),
  ),
  page(
    "/new-policy",
    lazyRouteComponent(() => import("../features/policies/NewPolicyPage.tsx"), "NewPolicyPage"),
  ),
  page(
    "/policies/$id",
    lazyRouteComponent(() => import("../features/policies/PolicyPage.tsx"), "PolicyPage"),
  ),
  page(
    "/certificates",
    lazyRouteComponent(() => import("../features/certificates/CertificatesPage.tsx"), "CertificatesPage"),
  ),
  page(
    "/certificates/$id",
    lazyRouteComponent(() => import("../features/certificates/CertificatePage.tsx"), "CertificatePage"),
  ),
  page(
    "/activity",
    lazyRouteComponent(() => import("../features/activity/mcp/McpActivityPage.tsx"), "McpActivityPage"),
  ),
  page(
    "/activity/apis",
    lazyRouteComponent(() => import("../features/activity/apis/ApiActivityPage.tsx"), "ApiActivityPage"),
  ),
  page(
    "/activity/requests",
    lazyRouteComponent(() => import("../features/activity/requests/RequestsPage.tsx"), "RequestsPage"),
  ),
  page(
    "/webhooks",
    lazyRouteComponent(() => import("../features/webhooks/WebhooksPage.tsx"), "WebhooksPage"),
  ),
  page(
    "/new-webhook",
    lazyRouteComponent(() => import("../features/webhooks/NewWebhookPage.tsx"), "NewWebhookPage"),
  ),
  page(
    "/webhooks/$id",
    lazyRouteComponent(() => import("../features/webhooks/WebhookPage.tsx"), "WebhookPage"),
  ),
  page(
    "/gateways",
    lazyRouteComponent(() => import("../features/gateways/GatewaysPage.tsx"), "GatewaysPage"),
  ),
  page(
    "/tokens",
    lazyRouteComponent(() => import("../features/tokens/TokensPage.tsx"), "TokensPage"),
  ),
]);

export const router = createRouter({
  routeTree,
  defaultPreload: "intent",
  defaultPendingComponent: Loading,
  defaultErrorComponent: ErrorPage,
  defaultNotFoundComponent: NotFoundPage,
  // Plain text both ways: the default would read a search for "007" or "true" as JSON.
  parseSearch: (text) => Object.fromEntries(new URLSearchParams(text)),
  stringifySearch(search: UrlState) {
    const pairs = Object.entries(search).flatMap(([name, value]) => (value ? [[name, value]] : []));
    return pairs.length > 0 ? `?${new URLSearchParams(pairs).toString()}` : "";
  },
});

declare module "@tanstack/react-router" {
  interface Register {
    router: typeof router;
  }
}
