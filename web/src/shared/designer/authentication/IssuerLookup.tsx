import { Button, Group, TextInput } from "@mantine/core";
import type { IssuerMetadata } from "@postern/schema";
import { useMutation } from "@tanstack/react-query";
import { useState, type ReactNode } from "react";
import { call } from "../../api/client.ts";
import { withWarning } from "../../draft/fields.tsx";
import { Form } from "../../ui/Form.tsx";
import { SignInOffer } from "./SignInOffer.tsx";

const LACKS = { jwksUri: "publishes no keys", introspectionEndpoint: "names no introspection endpoint" };

interface IssuerLookupProps {
  /** The issuer that the draft names, if it has a field for one. */
  current?: string;
  needs: keyof typeof LACKS;
  description: string;
  offersSignIn: boolean;
  onFound: (metadata: IssuerMetadata) => void;
}

export function IssuerLookup({
  current,
  needs,
  description,
  offersSignIn,
  onFound,
}: IssuerLookupProps): ReactNode {
  const [typed, setTyped] = useState<string>();
  const lookup = useMutation({
    async mutationFn(issuer: string) {
      const metadata = await call("POST /api/postern/auth/discover", { body: { issuer } });
      if (!metadata[needs]) throw new Error(`This issuer ${LACKS[needs]}`);
      return metadata;
    },
    onSuccess(metadata) {
      onFound(metadata);
      setTyped(undefined);
    },
  });
  const issuer = current ?? lookup.data?.issuer ?? "";
  const text = typed ?? issuer;
  const isUnused = text.trim() !== "" && text !== issuer;
  return (
    <Form onSubmit={() => text.trim() && lookup.mutate(text)}>
      <Group align="flex-start" gap="xs" wrap="nowrap">
        <TextInput
          label="Issuer URL"
          className="mono-input"
          flex={1}
          autoComplete="off"
          spellCheck={false}
          placeholder="https://login.example.com"
          description={withWarning(description, isUnused ? "Not in use until you look it up." : undefined)}
          error={lookup.variables === text && lookup.error?.message}
          value={text}
          onChange={({ currentTarget }) => setTyped(currentTarget.value)}
        />
        <Button type="submit" variant="default" mt={24} disabled={!text.trim()} loading={lookup.isPending}>
          Look up
        </Button>
      </Group>
      {lookup.data?.issuer === text && <SignInOffer issuer={text} isOffered={offersSignIn} />}
    </Form>
  );
}
