import { resourceMetadataOf, type IssuerMetadata } from "@postern/schema";
import type { ReactNode } from "react";
import { asList, asObject, asText, asTexts, ifValid } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { DurationField } from "../../draft/DurationField.tsx";
import { FeatureField, FieldRow, SwitchField, TagsField, TextField } from "../../draft/fields.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { ListField } from "../../draft/ListField.tsx";
import { ClaimNamesField, ClaimRulesField } from "./claim-fields.tsx";
import { IssuerLookup } from "./IssuerLookup.tsx";
import { SOURCE_CODING, withIssuer } from "./jwt-settings.ts";
import { LocationFold } from "./LocationFields.tsx";
import { DefaultPoliciesField, PolicyField } from "./policy-fields.tsx";
import { useDefinition, type MethodProps } from "./use-definition.ts";
import { KeySetUrlField, SkewFold, useKeyOrigin, VerificationFields } from "./VerificationFields.tsx";

/** The path of a field of the scheme. */
type At = (...fields: string[]) => string[];

function KeySetsFold({ at }: { at: At }): ReactNode {
  const { get } = useDraft();
  const source = SOURCE_CODING.decode(asText(get(at("source"))));
  const urls = asList(get(at("jwksURIs"))).map((set) => asText(asObject(set).url));
  return (
    <Fold
      title="Key sets"
      hint={urls.filter(Boolean).join(", ") || source || "For an issuer that cannot be looked up"}
      paths={[at("jwksURIs"), at("source")]}
      isCounted={false}
    >
      {source && <KeySetUrlField path={at("source")} />}
      <ListField path={at("jwksURIs")} noun="key set" newItem={{ url: "" }}>
        {(item) => (
          <>
            <TextField path={[...item, "url"]} label="JWKS URL" mono style={{ flexGrow: 2 }} />
            <DurationField path={[...item, "cacheTimeout"]} label="Keep for" spelled />
          </>
        )}
      </ListField>
    </Fold>
  );
}

function PoliciesFold({ at }: { at: At }): ReactNode {
  return (
    <Fold
      title="Policies by scope or claim"
      paths={["scopes", "basePolicyClaims", "policyFieldName", "clientBaseField"].map((field) => at(field))}
    >
      <ListField
        path={at("scopes", "scopeToPolicyMapping")}
        noun="scope"
        newItem={{ scope: "", policyId: "" }}
      >
        {(item) => (
          <>
            <TextField path={[...item, "scope"]} label="Scope" mono />
            <PolicyField path={[...item, "policyId"]} />
          </>
        )}
      </ListField>
      <ClaimNamesField
        path={at("scopes", "claims")}
        olderPath={at("scopes", "claimName")}
        label="Claims that hold scopes"
        placeholder="scope"
        description="The first one present counts. A dot steps into a claim, as in realm_access.roles."
      />
      <FieldRow>
        <ClaimNamesField
          path={at("basePolicyClaims")}
          olderPath={at("policyFieldName")}
          label="Claims that name a policy"
          placeholder="None"
          description="The policies of scopes add to it."
        />
        <TextField
          path={at("clientBaseField")}
          label="Claim that names a key"
          placeholder="None"
          description="That key's first policy applies."
          mono
          optional
        />
      </FieldRow>
    </Fold>
  );
}

function ChecksFold({ at }: { at: At }): ReactNode {
  const subjects = asTexts(useDraft().get(at("allowedSubjects")));
  return (
    <Fold
      title="More checks"
      hint="Subjects, token id and your own claims"
      paths={["allowedSubjects", "jtiValidation", "customClaimValidation"].map((field) => at(field))}
    >
      <TagsField
        path={at("allowedSubjects")}
        label="Allowed subjects"
        placeholder={subjects.length === 0 ? "Any" : undefined}
        splitChars={[]}
      />
      <FeatureField path={at("jtiValidation")} label="Demand a token id" description="The jti claim." />
      <ClaimRulesField path={at("customClaimValidation")} />
    </Fold>
  );
}

function IdentityFold({ at, hasOwnKeys }: { at: At; hasOwnKeys: boolean }): ReactNode {
  const fields = ["subjectClaims", "identityBaseField", "skipKid", "idpClientIdMappingDisabled"];
  const skipsKid = useDraft().get(at("skipKid")) === true;
  return (
    <Fold
      title="Identity"
      hint="Whom limits and activity are counted for"
      paths={fields.map((field) => at(field))}
    >
      <ClaimNamesField
        path={at("subjectClaims")}
        olderPath={at("identityBaseField")}
        label="Claims that name the caller"
        placeholder="sub"
        description="The first one present counts."
      />
      {(hasOwnKeys || skipsKid) && (
        <SwitchField path={at("skipKid")} label="Find the key by this identity, not by kid" />
      )}
      <SwitchField
        path={at("idpClientIdMappingDisabled")}
        label="Ignore the token's client id"
        description="Otherwise client_id, cid or clientId is kept as the caller's OAuth client."
      />
    </Fold>
  );
}

export function JwtForm({ method, apiKind }: MethodProps): ReactNode {
  const { get, set } = useDraft();
  const { definition } = useDefinition();
  const { path } = method;
  const at: At = (...fields) => [...path, ...fields];
  const [origin, setOrigin] = useKeyOrigin(path, true);
  const metadata = ifValid(() => resourceMetadataOf(definition, apiKind));
  const [issuers, audiences] = [asTexts(get(at("allowedIssuers"))), asTexts(get(at("allowedAudiences")))];
  const usualAudience = metadata
    ? (metadata.resource ?? (metadata.mode === "own" ? "This API's URL" : "The upstream's URL"))
    : "Any";
  const takeIssuer = (found: IssuerMetadata): void => set(path, withIssuer(asObject(get(path)), found));
  return (
    <>
      <VerificationFields path={path} origin={origin} offersEachKey onOrigin={setOrigin} />
      {origin === "issuer" && (
        <IssuerLookup
          current={issuers.at(-1) ?? ""}
          needs="jwksUri"
          description="Fills in its keys, its algorithms and its name."
          offersSignIn={apiKind === "mcp"}
          onFound={takeIssuer}
        />
      )}
      <FieldRow>
        <TagsField
          path={at("allowedIssuers")}
          label="Allowed issuers"
          placeholder={issuers.length === 0 ? "Any" : undefined}
        />
        <TagsField
          path={at("allowedAudiences")}
          label="Allowed audiences"
          placeholder={audiences.length === 0 ? usualAudience : undefined}
          description={
            origin === "issuer" &&
            audiences.length === 0 &&
            !metadata &&
            "Without one, tokens for other services work too."
          }
        />
      </FieldRow>
      {origin !== "eachKey" && <DefaultPoliciesField path={at("defaultPolicies")} />}
      {origin === "issuer" && <KeySetsFold at={at} />}
      {origin !== "eachKey" && <PoliciesFold at={at} />}
      <ChecksFold at={at} />
      <IdentityFold at={at} hasOwnKeys={origin === "eachKey"} />
      <SkewFold path={path} />
      <LocationFold method={method} />
    </>
  );
}
