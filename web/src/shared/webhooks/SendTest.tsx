import { Button, Stack, Text } from "@mantine/core";
import type { BodyOf } from "@postern/bff/contract";
import { useMutation } from "@tanstack/react-query";
import { Send } from "lucide-react";
import type { ReactNode } from "react";
import { call } from "../api/client.ts";
import { isSame } from "../draft/documents.ts";
import { formatLatency } from "../format.ts";
import { CodeBlock } from "../ui/Copy.tsx";
import { Notice } from "../ui/Notice.tsx";

type Test = BodyOf<"POST /api/postern/webhooks/test">;

/** The button, and what came of it. A result goes once the webhook is edited, as it no longer speaks for it. */
export function useSendTest(test: Test, size?: "xs"): { button: ReactNode; result: ReactNode } {
  const sending = useMutation({
    mutationFn: (body: Test) => call("POST /api/postern/webhooks/test", { body }),
  });
  const { data, error } = isSame(sending.variables, test) ? sending : {};
  const button = (
    <Button
      variant="default"
      size={size}
      leftSection={<Send size={14} />}
      disabled={test.draft && !test.draft.url}
      loading={sending.isPending}
      onClick={() => sending.mutate(test)}
    >
      Send test
    </Button>
  );
  const isFromFile = Boolean(test.draft?.bodyTemplate) && !test.draft?.template;
  const result = (
    <Stack component="output" gap="xs" aria-label="Result of the test" className="hidden-if-empty">
      {error && (
        <Notice tone="bad" title="Nothing was sent">
          {error.message}
        </Notice>
      )}
      {data && (
        <Notice
          tone={data.ok ? "good" : "bad"}
          title={
            data.status === undefined
              ? "The receiver did not answer"
              : `The receiver answered ${data.status} in ${formatLatency(data.durationMs)}`
          }
        >
          {data.error}
          {data.answer && (
            <Text className="mono wrap" mt={2} style={{ whiteSpace: "pre-wrap" }}>
              {data.answer}
            </Text>
          )}
        </Notice>
      )}
      {data && isFromFile && <CodeBlock text={data.body} what="the body that was sent" scrolls />}
    </Stack>
  );
  return { button, result };
}
