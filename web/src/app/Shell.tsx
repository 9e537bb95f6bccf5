import { Link, Outlet, useLocation } from "@tanstack/react-router";
import {
  Braces,
  ChartColumn,
  FileBadge,
  House,
  KeyRound,
  Plug,
  Server,
  ShieldCheck,
  SquareTerminal,
  Webhook,
} from "lucide-react";
import type { ReactNode } from "react";
import { AccountMenu } from "../features/account/AccountMenu.tsx";
import { SessionGate } from "../features/account/SessionGate.tsx";
import { carriedRange } from "../shared/activity/links.ts";
import { Mark } from "../shared/ui/Mark.tsx";
import classes from "./Shell.module.css";

const MENU = [
  { to: "/", label: "Home", icon: House, covers: /^\/$/ },
  { to: "/proxies", label: "MCP proxies", icon: Plug, covers: /^\/(proxies|new-proxy)/ },
  { to: "/apis", label: "APIs", icon: Braces, covers: /^\/(apis|new-api)/ },
  { to: "/keys", label: "Keys", icon: KeyRound, covers: /^\/(keys|new-key)/ },
  { to: "/policies", label: "Policies", icon: ShieldCheck, covers: /^\/(policies|new-policy)/ },
  { to: "/certificates", label: "Certificates", icon: FileBadge, covers: /^\/certificates/ },
  { to: "/webhooks", label: "Webhooks", icon: Webhook, covers: /^\/(webhooks|new-webhook)/ },
  { to: "/activity", label: "Activity", icon: ChartColumn, covers: /^\/activity/ },
  { to: "/gateways", label: "Gateways", icon: Server, covers: /^\/gateways/ },
] as const;

/** It belongs to the account, and stands beside it. */
const TOKENS = { to: "/tokens", label: "API tokens", icon: SquareTerminal, covers: /^\/tokens/ } as const;

/** The pages that share a range of time. */
const TIMED = /^\/(activity|gateways)/;

function MenuLink({ to, label, icon: Icon, covers }: (typeof MENU)[number] | typeof TOKENS): ReactNode {
  const { pathname, search } = useLocation();
  return (
    <Link
      to={to}
      search={TIMED.test(to) && TIMED.test(pathname) ? carriedRange(search) : {}}
      className={classes.item}
      title={label}
      data-current={covers.test(pathname) || undefined}
    >
      <Icon size={16} />
      <span className={classes.label}>{label}</span>
    </Link>
  );
}

export function Shell(): ReactNode {
  return (
    <SessionGate>
      <div className={classes.shell}>
        <nav className={classes.sidebar} aria-label="Main">
          <button
            type="button"
            className={classes.skip}
            onClick={() => document.querySelector("main")?.focus()}
          >
            Skip to content
          </button>
          <div className={classes.brand}>
            <Mark size={24} />
            <span className={classes.label}>Postern</span>
          </div>
          {MENU.map((item) => (
            <MenuLink key={item.to} {...item} />
          ))}
          <div className={classes.spacer} />
          <MenuLink {...TOKENS} />
          <AccountMenu className={classes.item ?? ""} labelClassName={classes.label} />
        </nav>
        <main className={classes.main} tabIndex={-1}>
          <Outlet />
        </main>
      </div>
    </SessionGate>
  );
}
