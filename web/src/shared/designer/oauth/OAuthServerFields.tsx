import { Checkbox, Input, Stack } from "@mantine/core";
import { OAUTH_FLOWS, oauthServerOf, valueAt, type Definition } from "@postern/schema";
import type { ReactNode } from "react";
import { asText, asTexts, ifValid, isSame } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { FieldRow, SwitchField, TextField } from "../../draft/fields.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { SecretField } from "../../draft/SecretField.tsx";
import { Notice } from "../../ui/Notice.tsx";
import { AUTHENTICATION, INFO } from "../paths.ts";
import { OAuthClients } from "./OAuthClients.tsx";

function GrantFields({ scheme }: { scheme: string }): ReactNode {
  const { get, set, base, errors } = useDraft();
  const flows = ["components", "securitySchemes", scheme, "flows"];
  const path = [...AUTHENTICATION, "securitySchemes", scheme];
  const types = [...path, "allowedAuthorizeTypes"];
  const givesCodes =
    get([...flows, "authorizationCode"]) !== undefined && asTexts(get(types)).includes("code");
  const error = errors.find((finding) => isSame(finding.path, flows));

  function setFlow(name: keyof typeof OAUTH_FLOWS, isOn: boolean): void {
    const flow = [...flows, name];
    set(flow, isOn ? (valueAt(base.document, flow) ?? OAUTH_FLOWS[name]) : undefined);
  }

  function setCodes(isOn: boolean): void {
    const listed = [...asTexts(get(types)).filter((type) => type !== "code"), ...(isOn ? ["code"] : [])];
    setFlow("authorizationCode", isOn);
    set(types, listed.length > 0 ? listed : undefined);
    set([...path, "refreshToken"], isOn || undefined);
  }

  return (
    <Stack component="fieldset" className="bare-fieldset" gap="xs" aria-label="How clients get a token">
      <Input.Label labelElement="div">How clients get a token</Input.Label>
      <Checkbox
        label="Client credentials"
        description="A service signs in with its own ID and secret."
        checked={get([...flows, "clientCredentials"]) !== undefined}
        onChange={({ currentTarget }) => setFlow("clientCredentials", currentTarget.checked)}
      />
      <Checkbox
        label="Authorization code"
        description="A user approves the client on your login page."
        checked={givesCodes}
        onChange={({ currentTarget }) => setCodes(currentTarget.checked)}
      />
      {error && <Input.Error>{error.message}</Input.Error>}
      {givesCodes && (
        <Stack gap="sm" pl={32}>
          <TextField
            path={[...path, "authLoginRedirect"]}
            label="Login page"
            placeholder="https://example.com/login"
            description="It gets the request's parameters, and passes them to /tyk/oauth/authorize-client."
            optional
            mono
          />
          <SwitchField path={[...path, "refreshToken"]} label="Issue refresh tokens" />
        </Stack>
      )}
    </Stack>
  );
}

/** The settings of a scheme whose tokens the gateway issues, and the clients of the saved API. */
export function OAuthServerFields({ scheme }: { scheme: string }): ReactNode {
  const saved = useDraft().base.document;
  const notifications = [...AUTHENTICATION, "securitySchemes", scheme, "notifications"];
  const server = ifValid(() => oauthServerOf(saved as Definition));
  return (
    <>
      <GrantFields scheme={scheme} />
      <Fold
        title="Notify a service"
        hint="Of each token that is issued"
        paths={[
          [...notifications, "onKeyChangeUrl"],
          [...notifications, "sharedSecret"],
        ]}
      >
        <FieldRow>
          <TextField
            path={[...notifications, "onKeyChangeUrl"]}
            label="Notification URL"
            description="It is sent the tokens themselves."
            optional
            mono
          />
          <SecretField
            path={[...notifications, "sharedSecret"]}
            label="Shared secret"
            description="Sent as X-Tyk-Shared-Secret."
            optional
          />
        </FieldRow>
      </Fold>
      {server ? (
        <OAuthClients apiId={asText(valueAt(saved, [...INFO, "id"]))} server={server} />
      ) : (
        <Notice>Save first, and then register clients here.</Notice>
      )}
    </>
  );
}
