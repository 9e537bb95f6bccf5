import { TextInput } from "@mantine/core";
import { expirationTime } from "@postern/schema";
import { useState, type ReactNode } from "react";
import { CertificatesField } from "../../certificates/fields.tsx";
import { asText } from "../../draft/documents.ts";
import { FeatureField, TagsField, TextField, withWarning } from "../../draft/fields.tsx";
import { useField } from "../../draft/use-field.ts";
import { INFO, SERVER } from "../paths.ts";
import type { Section } from "./SectionList.tsx";

function ExpiryField(): ReactNode {
  const path = [...INFO, "expiration"];
  const { value, saved, set, error } = useField(path);
  const [now] = useState(Date.now);
  const text = asText(value);
  const time = expirationTime(text);
  const isNever = text === "" || text === "-1";
  // Such as a reference to a secret, which no date picker can show.
  if (!isNever && Number.isNaN(time))
    return <TextField path={path} label="Expires, in UTC" maw={320} mono optional />;
  return (
    <TextInput
      type="datetime-local"
      label="Expires, in UTC"
      max="9999-12-31T23:59"
      styles={{ wrapper: { maxWidth: 220 } }}
      description={withWarning(
        "From then on every request is refused. Leave it empty for never.",
        time < now ? "This time has passed, so every request is refused." : undefined,
      )}
      error={error}
      value={isNever ? "" : new Date(time).toISOString().slice(0, 16)}
      onChange={({ currentTarget }) =>
        set(currentTarget.value.replace("T", " ") || (saved === "" ? "" : undefined))
      }
    />
  );
}

function ReachabilityFields(): ReactNode {
  const domain = [...SERVER, "customDomain"];
  const lists = [...SERVER, "ipAccessControl"];
  return (
    <>
      <FeatureField path={domain} label="Custom domain" description="Serve it only under this host name.">
        <TextField path={[...domain, "name"]} label="Host name" placeholder="api.example.com" mono />
        <CertificatesField
          path={[...domain, "certificates"]}
          label="Server certificates"
          description="Served for this name. Without one, the gateway's own is."
          need="pair"
        />
      </FeatureField>
      <FeatureField path={lists} label="IP lists" description="Refuse clients by their address.">
        <TagsField
          path={[...lists, "allow"]}
          label="Allowed addresses"
          placeholder="An address or a range, then Enter"
          description="If any are listed, all others are refused."
        />
        <TagsField
          path={[...lists, "block"]}
          label="Blocked addresses"
          placeholder="An address or a range, then Enter"
        />
      </FeatureField>
      <ExpiryField />
    </>
  );
}

export const REACHABILITY_SECTION: Section = { title: "Reachability", Fields: ReachabilityFields };
