import { Group } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { Plus } from "lucide-react";
import { lazy, Suspense, type ReactNode } from "react";
import { apisQuery } from "../../shared/api/queries.ts";
import { FirstSteps } from "../../shared/mcp/FirstSteps.tsx";
import { ButtonLink } from "../../shared/ui/ButtonLink.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { Loading } from "../../shared/ui/QueryView.tsx";
import { AttentionList } from "./AttentionList.tsx";

const LastHour = lazy(async () => ({ default: (await import("./LastHour.tsx")).LastHour }));

export function HomePage(): ReactNode {
  const { data: apis, isFetched } = useQuery({ ...apisQuery, refetchInterval: 30_000 });
  const isNew = apis?.length === 0;
  const add = (
    <Group gap="xs">
      <ButtonLink to="/new-proxy" variant={isNew ? "filled" : "default"} leftSection={<Plus size={15} />}>
        Add MCP server
      </ButtonLink>
      <ButtonLink to="/new-api" variant="default" leftSection={<Plus size={15} />}>
        Add API
      </ButtonLink>
    </Group>
  );
  return (
    <Page title="Home" actions={isFetched && !isNew && add}>
      {isFetched ? (
        <>
          <AttentionList hidesCalm={isNew} />
          <Suspense>{isNew ? <FirstSteps action={add} /> : <LastHour />}</Suspense>
        </>
      ) : (
        <Loading />
      )}
    </Page>
  );
}
