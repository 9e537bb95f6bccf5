import type { ApiKind } from "@postern/schema";
import { Link } from "@tanstack/react-router";
import { Fragment, type ReactNode } from "react";
import { useApis } from "../access/lookups.ts";
import { Notice } from "../ui/Notice.tsx";
import { settingsLink } from "./links.ts";
import type { Sourced } from "./source.tsx";

const MAX_NAMED = 5;

interface UnrecordedProps {
  answer: Sourced | undefined;
  /** What the figures are narrowed to. */
  apiId?: string;
  kind?: ApiKind;
}

/** Names the APIs that the built-in analytics do not see, and that would otherwise look idle. */
export function Unrecorded({ answer, apiId, kind }: UnrecordedProps): ReactNode {
  const apis = useApis().all.filter(
    (api) => !api.recordsTraffic && api.id === (apiId ?? api.id) && api.kind === (kind ?? api.kind),
  );
  if (answer?.source !== "built-in" || apis.length === 0) return null;
  return (
    <Notice title="Some traffic is not counted">
      “Record traffic” is off for{" "}
      {apis.slice(0, MAX_NAMED).map((api, index) => (
        <Fragment key={api.id}>
          {index > 0 && ", "}
          <Link {...settingsLink(api.id, api.kind)}>{api.name}</Link>
        </Fragment>
      ))}
      {apis.length > MAX_NAMED && ` and ${apis.length - MAX_NAMED} more`}.
    </Notice>
  );
}
