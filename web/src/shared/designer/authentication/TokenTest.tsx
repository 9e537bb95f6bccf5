import { Button, Group, Stack, Text, VisuallyHidden } from "@mantine/core";
import { MAX_JWT_LENGTH, type Inspection, type TokenCheck, type TokenPolicy } from "@postern/schema";
import { useMutation } from "@tanstack/react-query";
import { Check, Minus, TriangleAlert, X } from "lucide-react";
import { useState, type ReactNode } from "react";
import { call, findingsOf } from "../../api/client.ts";
import { useDraft } from "../../draft/draft.ts";
import { Findings } from "../../draft/Findings.tsx";
import { Fold } from "../../draft/Fold.tsx";
import { CodeInput } from "../../ui/CodeInput.tsx";
import { CodeBlock } from "../../ui/Copy.tsx";
import { Dialog } from "../../ui/Dialog.tsx";
import { Facts } from "../../ui/Facts.tsx";
import { Form } from "../../ui/Form.tsx";
import { Notice } from "../../ui/Notice.tsx";
import { useDefinition, type MethodProps } from "./use-definition.ts";

const RESULTS = {
  passed: { icon: Check, colour: "var(--good)" },
  failed: { icon: X, colour: "var(--bad)" },
  warned: { icon: TriangleAlert, colour: "var(--warn)" },
  skipped: { icon: Minus, colour: "var(--muted)" },
};

function CheckItem({ check: { name, result, detail } }: { check: TokenCheck }): ReactNode {
  const { icon: Icon, colour } = RESULTS[result];
  return (
    <Group component="li" gap="xs" align="flex-start" wrap="nowrap">
      <Icon size={15} color={colour} style={{ marginTop: 2 }} />
      <Text w={150} flex="none" className="wrap" fw={result === "failed" ? 600 : undefined}>
        {name}
        <VisuallyHidden> {result}: </VisuallyHidden>
      </Text>
      <Text c={result === "failed" ? colour : "dimmed"} className="wrap">
        {detail}
      </Text>
    </Group>
  );
}

function policyLine({ id, name, reason }: TokenPolicy): ReactNode {
  return (
    <div key={id}>
      {name ?? `${id} (no such policy)`}{" "}
      <Text span c="dimmed">
        · {reason}
      </Text>
    </div>
  );
}

function Outcome({ inspection }: { inspection: Inspection }): ReactNode {
  const { refusal, checks, identity, policies, header, claims } = inspection;
  return (
    <>
      <output>
        {refusal ? (
          <Notice tone="warn" title={`Refused with ${refusal.status}`}>
            {refusal.message}
          </Notice>
        ) : (
          <Notice tone="good" title="Accepted" />
        )}
      </output>
      {(identity || policies.length > 0) && (
        <Facts items={{ Caller: identity, Policies: policies.length > 0 && policies.map(policyLine) }} />
      )}
      <Stack component="ol" aria-label="Checks" gap={6} m={0} p={0}>
        {checks.map((check, index) => (
          <CheckItem key={index} check={check} />
        ))}
      </Stack>
      {claims && (
        <Fold title="What the token says" paths={[]}>
          <CodeBlock text={JSON.stringify({ header, claims }, null, 2)} what="the claims" scrolls />
        </Fold>
      )}
    </>
  );
}

/** The token outlives the dialog, so that it can be tried again after a setting is mended. */
export function TokenTest({ method, apiKind }: MethodProps): ReactNode {
  const { apiId, definition } = useDefinition();
  const { isDirty } = useDraft();
  const [isOpen, setOpen] = useState(false);
  const [token, setToken] = useState("");
  const test = useMutation({
    mutationFn: (pasted: string) =>
      call("POST /api/postern/auth/inspect", {
        body: {
          apiId,
          kind: apiKind,
          scheme: method.name,
          draft: isDirty ? definition : undefined,
          // As it is copied from a request, or from a terminal that wrapped it.
          token: pasted.replace(/^\s*(authorization:\s*)?bearer\s/i, "").replace(/\s/g, ""),
        },
      }),
    gcTime: 0,
  });
  const { data, error } = test.variables === token ? test : {};
  const isTooLong = token.length > MAX_JWT_LENGTH;
  function run(): void {
    if (token.trim() && !isTooLong) test.mutate(token);
  }
  function open(): void {
    setOpen(true);
    run();
  }
  return (
    <>
      <Button variant="default" onClick={open}>
        Test a token
      </Button>
      {isOpen && (
        <Dialog title="Test a token" size={680} onClose={() => setOpen(false)}>
          <Form onSubmit={run}>
            <CodeInput
              label="Token"
              data-autofocus
              description={`It is checked against ${isDirty ? "your unsaved draft" : "the saved definition"}, and is not kept.`}
              error={isTooLong && "This is too long for a token"}
              value={token}
              onChange={setToken}
            />
            <div>
              <Button type="submit" disabled={!token.trim() || isTooLong} loading={test.isPending}>
                Check token
              </Button>
            </div>
          </Form>
          <Findings tone="bad" title="Mend the draft first" findings={findingsOf(error)} />
          {error && findingsOf(error).length === 0 && <Notice tone="bad">{error.message}</Notice>}
          {data && <Outcome inspection={data} />}
        </Dialog>
      )}
    </>
  );
}
