import { Stack, Switch, Text } from "@mantine/core";
import { bearerMethods, oauthServerOf, resourceMetadataOf, scopeCheckOf, withValueAt } from "@postern/schema";
import type { ApiKind, Definition, FieldPath, ResourceMetadata } from "@postern/schema";
import type { ReactNode } from "react";
import { ifValid, isSame } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { FieldRow, SwitchField, TagsField, TextField, withWarning } from "../../draft/fields.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { SelectField } from "../../draft/SelectField.tsx";
import { metadataPath, resourceSchemeName, schemePath, withMetadata, withScopeCheck } from "./edits.ts";
import { ScopeList } from "./ScopeList.tsx";

const SOURCES = {
  union: "The API's and the operation's",
  operation: "Only the operation's",
  global: "Only the API's",
};

interface BlockProps {
  path: FieldPath;
  label: string;
  description: string;
  isOn: boolean;
  onToggle: (enabled: boolean) => void;
  children: ReactNode;
}

/** Like `FeatureField`, for a block that brings its scheme along. */
function Block({ path, label, description, isOn, onToggle, children }: BlockProps): ReactNode {
  const { errors, warnings } = useDraft();
  const [error, warning] = [errors, warnings].map(
    (all) => all.find((each) => isSame(each.path, path))?.message,
  );
  return (
    <Stack gap="sm" component="fieldset" aria-label={label} className="bare-fieldset">
      <Switch
        label={label}
        description={withWarning(description, warning)}
        error={error}
        checked={isOn}
        onChange={({ currentTarget }) => onToggle(currentTarget.checked)}
      />
      {isOn && (
        <Stack gap="sm" pl={50}>
          {children}
        </Stack>
      )}
    </Stack>
  );
}

function MetadataFields({ metadata, path }: { metadata: ResourceMetadata; path: FieldPath }): ReactNode {
  const definition = useDraft().value as Definition;
  const at = (field: string): FieldPath => [...path, field];
  const isOlder = metadata.scheme === undefined;
  const whenEmpty = ifValid(() => oauthServerOf(definition))
    ? "The gateway itself"
    : metadata.mode === "mirror"
      ? "The one that the MCP server names"
      : "https://login.example.com";
  return (
    <>
      <TagsField
        path={at("authorizationServers")}
        label="Authorization servers"
        description="The issuer URLs at which clients sign in."
        placeholder={metadata.authorizationServers.length === 0 ? whenEmpty : undefined}
        className="mono-input"
        splitChars={[" ", ","]}
      />
      <Fold
        title="What is published"
        hint="Resource name, scopes, path"
        paths={["resource", "wellKnownPath", "scopesSupported"].map(at)}
      >
        <TextField
          path={at("resource")}
          label="Resource name"
          description="Tokens with this audience are accepted too. MCP clients insist on their own URL."
          placeholder="The URL that the client used"
          optional
          mono
        />
        {metadata.mode === "own" && isOlder && (
          <TagsField path={at("scopesSupported")} label="Published scopes" splitChars={[" ", ","]} />
        )}
        {metadata.mode === "own" && !isOlder && (
          <SwitchField path={at("autoDeriveScopes")} label="Publish every required scope" whenAbsent />
        )}
        <TextField
          path={at("wellKnownPath")}
          label="Path under the listen path"
          placeholder=".well-known/oauth-protected-resource"
          optional
          mono
        />
      </Fold>
    </>
  );
}

function MetadataBlock({ kind, path }: { kind: ApiKind; path: FieldPath }): ReactNode {
  const { value, base, replace } = useDraft();
  const definition = value as Definition;
  const metadata = ifValid(() => resourceMetadataOf(definition, kind));
  const isDefault =
    ifValid(() => resourceMetadataOf(withValueAt(definition, path, undefined), kind)) !== undefined;
  return (
    <Block
      path={path}
      label="Let OAuth clients sign in"
      description={
        metadata?.mode === "mirror"
          ? "Clients sign in wherever the MCP server sends them, and their token is passed on to it."
          : "Tell clients where to get a token, and take only tokens that were issued for this address."
      }
      isOn={metadata !== undefined}
      onToggle={(enabled) =>
        replace(withMetadata(definition, enabled, isDefault, base.document as Definition))
      }
    >
      {metadata?.path ? (
        <MetadataFields metadata={metadata} path={path} />
      ) : (
        <Text c="dimmed" size="xs">
          A server without OAuth is not affected.
        </Text>
      )}
    </Block>
  );
}

function ScopeCheckBlock({ kind, scheme }: { kind: ApiKind; scheme: string }): ReactNode {
  const { value, base, replace } = useDraft();
  const definition = value as Definition;
  const check = ifValid(() => scopeCheckOf(definition));
  if (!check && !ifValid(() => bearerMethods(definition).length)) return null;
  const path = [...schemePath(scheme), "scopeCheck"];
  const at = (field: string): FieldPath => [...path, field];
  return (
    <Block
      path={path}
      label="Check scopes"
      description={`Add Required scopes to ${kind === "mcp" ? "a tool, resource, prompt or method" : "an endpoint"} to ask for more there.`}
      isOn={check !== undefined}
      onToggle={(enabled) => replace(withScopeCheck(definition, enabled, base.document as Definition))}
    >
      {check?.source !== "operation" && (
        <ScopeList path={["security"]} label="Scopes that every call needs" />
      )}
      <Fold
        title="How scopes are read"
        hint="Claims, separator, which lists count"
        paths={["claimNames", "separator", "scopeSource"].map(at)}
      >
        <FieldRow>
          <TagsField path={at("claimNames")} label="Claims with scopes" placeholder="scope, scp" />
          <TextField path={at("separator")} label="Separator" placeholder="A space" optional mono />
        </FieldRow>
        <SelectField
          path={at("scopeSource")}
          label="Scopes that count"
          options={SOURCES}
          whenAbsent="union"
          maw={280}
        />
      </Fold>
    </Block>
  );
}

export function ProtectedResourceFields({ kind }: { kind: ApiKind }): ReactNode {
  const definition = useDraft().value as Definition;
  const places = ifValid(() => ({ path: metadataPath(definition), scheme: resourceSchemeName(definition) }));
  if (!places) return null;
  return (
    <>
      <MetadataBlock kind={kind} path={places.path} />
      <ScopeCheckBlock kind={kind} scheme={places.scheme} />
    </>
  );
}
