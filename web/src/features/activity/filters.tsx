import { Button, NativeSelect, Text } from "@mantine/core";
import { PRIMITIVE_TYPES, type ApiKind } from "@postern/schema";
import { X } from "lucide-react";
import type { ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { NONE, OVERFLOW } from "../../shared/activity/links.ts";
import { CATEGORY_TITLES } from "../../shared/mcp/categories.ts";
import { FilterSelect } from "../../shared/ui/FilterSelect.tsx";
import { oneOf, useUrlState, type UrlState } from "../../shared/url-state.ts";
import { keyLabel, type Caller } from "./names.ts";

export function ApiFilter({ kind }: { kind?: ApiKind }): ReactNode {
  const [url, changeUrl] = useUrlState();
  const apis = useApis().all.filter((api) => !kind || api.kind === kind);
  const [name, label, placeholder] =
    kind === "mcp" ? (["proxy", "Proxy", "All proxies"] as const) : (["api", "API", "All APIs"] as const);
  return (
    <FilterSelect
      label={label}
      placeholder={placeholder}
      options={apis.map((api) => ({ value: api.id, label: api.name }))}
      value={url[name]}
      onChange={(id) =>
        changeUrl({ [name]: id, ...(url.endpoint && { endpoint: undefined, method: undefined }) })
      }
    />
  );
}

/** Offers the keys that were used, which may since have been revoked. */
export function KeyFilter({ callers = [] }: { callers: readonly Caller[] | undefined }): ReactNode {
  const [url, changeUrl] = useUrlState();
  const labels = new Map(callers.map((caller) => [caller.keySubject || NONE, keyLabel(caller)]));
  labels.delete(OVERFLOW);
  return (
    <FilterSelect
      label="Key"
      placeholder="All keys"
      options={[...labels]
        .map(([value, label]) => ({ value, label }))
        .sort((a, b) => a.label.localeCompare(b.label))}
      value={url.key}
      onChange={(key) => changeUrl({ key })}
    />
  );
}

const TYPE_OPTIONS = [
  { value: "", label: "All types" },
  ...PRIMITIVE_TYPES.map((value) => ({ value, label: CATEGORY_TITLES[value] })),
];

export function TypeFilter(): ReactNode {
  const [url, changeUrl] = useUrlState();
  return (
    <NativeSelect
      aria-label="Type"
      data={TYPE_OPTIONS}
      value={oneOf(PRIMITIVE_TYPES, url.type) ?? ""}
      onChange={({ currentTarget }) => changeUrl({ type: currentTarget.value, name: undefined })}
    />
  );
}

/** A filter that a link has set, and that has no field of its own. */
export function FilterChip({ label, clears }: { label: string; clears: UrlState }): ReactNode {
  const [, changeUrl] = useUrlState();
  return (
    <Button
      variant="default"
      size="compact-sm"
      maw={320}
      radius="xl"
      fz="xs"
      title={label}
      aria-label={`Remove the filter ${label}`}
      rightSection={<X size={13} />}
      // Mantine trims a label to its capitals, which cuts off an underscore.
      styles={{ label: { overflow: "visible", minWidth: 0 } }}
      onClick={() => changeUrl(clears)}
    >
      <Text span inherit lh={1.5} truncate>
        {label}
      </Text>
    </Button>
  );
}
