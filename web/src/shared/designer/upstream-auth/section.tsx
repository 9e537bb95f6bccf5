import { NativeSelect } from "@mantine/core";
import {
  STATIC_HEADER,
  upstreamCredentialHeaders,
  valueAt,
  type Definition,
  type FieldPath,
} from "@postern/schema";
import type { ReactNode } from "react";
import { ifValid } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { FieldRow, TagsField, TextField } from "../../draft/fields.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { SecretField } from "../../draft/SecretField.tsx";
import { SelectField } from "../../draft/SelectField.tsx";
import type { Section } from "../settings/SectionList.tsx";
import { BASIC, METHODS, methodsOf, OAUTH, withMethod, type Method } from "./method.ts";
import { SigningFields } from "./SigningFields.tsx";

const REFERENCE = "Or a reference, such as env://NAME.";
const CLIENT_METHODS = {
  "": "Whichever way works",
  client_secret_basic: "In a Basic header",
  client_secret_post: "In the form",
};

function HeaderField({ block }: { block: FieldPath }): ReactNode {
  const { set, base } = useDraft();
  const flag = [...block, "header", "enabled"];
  return (
    <TextField
      path={[...block, "header", "name"]}
      label="Header"
      placeholder="Authorization"
      onSet={(name) => set(flag, name !== "" || valueAt(base.document, flag))}
      optional
      mono
    />
  );
}

function OwnerFields({ block }: { block: FieldPath }): ReactNode {
  return (
    <FieldRow>
      <TextField path={[...block, "username"]} label="User name" optional mono />
      <SecretField path={[...block, "password"]} label="Password" description={REFERENCE} optional />
    </FieldRow>
  );
}

function OAuthFields({ grant }: { grant: "clientCredentials" | "password" }): ReactNode {
  const block = [...OAUTH, grant];
  return (
    <>
      <TextField
        path={[...block, "tokenUrl"]}
        label="Token URL"
        placeholder="https://login.example.com/oauth/token"
        mono
      />
      <FieldRow>
        <TextField path={[...block, "clientId"]} label="Client ID" mono />
        <SecretField
          path={[...block, "clientSecret"]}
          label="Client secret"
          description={REFERENCE}
          optional
        />
      </FieldRow>
      {grant === "password" && <OwnerFields block={block} />}
      <TagsField
        path={[...block, "scopes"]}
        label="Scopes"
        placeholder="Type, then Enter"
        splitChars={[" "]}
      />
      <Fold
        title="More token settings"
        hint="Header, client authentication, variables"
        paths={["header", "method", "extraMetadata"].map((name) => [...block, name])}
      >
        <FieldRow>
          <HeaderField block={block} />
          <SelectField path={[...block, "method"]} label="Send the client secret" options={CLIENT_METHODS} />
        </FieldRow>
        <TagsField
          path={[...block, "extraMetadata"]}
          label="Variables from the token response"
          placeholder="Type, then Enter"
          description="A field such as instance_url becomes $tyk_context.instance_url."
        />
      </Fold>
    </>
  );
}

function MethodFields({ method }: { method: Method }): ReactNode {
  if (method === "none") return null;
  if (method === "clientCredentials" || method === "password") return <OAuthFields grant={method} />;
  return method === "basic" ? (
    <>
      <OwnerFields block={BASIC} />
      <FieldRow>
        <HeaderField block={BASIC} />
        <div />
      </FieldRow>
    </>
  ) : (
    <FieldRow>
      <TextField path={[...STATIC_HEADER, "name"]} label="Header" placeholder="Authorization" optional mono />
      <SecretField
        path={[...STATIC_HEADER, "secret"]}
        label="Value"
        description="The whole value, such as Bearer env://NAME."
        optional
      />
    </FieldRow>
  );
}

function UpstreamAuthFields(): ReactNode {
  const { value, base, replace } = useDraft();
  const methods = methodsOf(value);
  const choices = Object.entries(METHODS).map(([method, label]) => ({ value: method, label }));
  const isMixed = methods.length > 1;
  const headers = ifValid(() => upstreamCredentialHeaders(value as Definition));
  return (
    <>
      <FieldRow>
        <NativeSelect
          label="Credentials"
          data={isMixed ? [{ value: "several", label: "Several", disabled: true }, ...choices] : choices}
          value={isMixed ? "several" : (methods[0] ?? "none")}
          onChange={({ currentTarget }) =>
            replace(withMethod(value, currentTarget.value as Method, base.document))
          }
        />
        <div />
      </FieldRow>
      {methods.map((method) => (
        <MethodFields key={method} method={method} />
      ))}
      <SigningFields sharesAuthorization={headers?.includes("authorization") ?? false} />
    </>
  );
}

export const UPSTREAM_AUTH_SECTION: Section = {
  title: "Upstream credentials",
  description: "How the gateway proves itself to the upstream. Callers never see these.",
  Fields: UpstreamAuthFields,
};
