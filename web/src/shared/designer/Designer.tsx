import { ActionIcon, Button, Menu, Tabs } from "@mantine/core";
import { valueAt, type ApiKind, type JsonObject } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { Ellipsis, Trash2 } from "lucide-react";
import { lazy, Suspense, useState, type ComponentType, type ReactNode } from "react";
import { useApis } from "../access/lookups.ts";
import { call } from "../api/client.ts";
import { documentQuery, fetchFresh, type Stored } from "../api/queries.ts";
import { asText } from "../draft/documents.ts";
import { DraftContext, useDraft, useNewDraft, type Report } from "../draft/draft.ts";
import { SaveBar } from "../draft/SaveBar.tsx";
import { ButtonLink } from "../ui/ButtonLink.tsx";
import { Notice } from "../ui/Notice.tsx";
import { Page } from "../ui/Page.tsx";
import { Loading, QueryFailure } from "../ui/QueryView.tsx";
import { UnloadedPage } from "../ui/UnloadedPage.tsx";
import { useUrlState } from "../url-state.ts";
import { API_KINDS } from "./api-kinds.ts";
import { DeleteApiDialog } from "./DeleteApiDialog.tsx";
import { INFO } from "./paths.ts";

export interface DesignerTab {
  /** As the URL has it. */
  name: string;
  label: string;
  Content: ComponentType<{ apiId: string }>;
}

interface DesignerProps {
  id: string;
  kind: ApiKind;
  check: (document: JsonObject) => Report;
  /** The Definition tab follows these. */
  tabs: readonly DesignerTab[];
  menuItems: ReactNode;
  /** What stands above the tabs. It can use the draft. */
  children: ReactNode;
}

const DEFINITION_TAB: DesignerTab = {
  name: "definition",
  label: "Definition",
  Content: lazy(async () => ({ default: (await import("./editor/DefinitionEditor.tsx")).DefinitionEditor })),
};

const MAX_DESCRIPTION = 240;

function DesignerTabs({ apiId, tabs }: { apiId: string; tabs: readonly DesignerTab[] }): ReactNode {
  const { brokenText, value, replace } = useDraft();
  const [url] = useUrlState();
  const navigate = useNavigate();
  const tab = tabs.find(({ name }) => name === url.tab) ?? tabs[0] ?? DEFINITION_TAB;
  const drop = (
    <Button variant="default" size="xs" onClick={() => replace(value)}>
      Go back to the last text that could be read
    </Button>
  );
  return (
    <Tabs
      value={tab.name}
      onChange={(next) => void navigate({ to: ".", search: { tab: next ?? undefined }, resetScroll: false })}
    >
      <Tabs.List aria-label="Designer">
        {tabs.map(({ name, label }) => (
          <Tabs.Tab key={name} value={name}>
            {label}
          </Tabs.Tab>
        ))}
      </Tabs.List>
      <Tabs.Panel value={tab.name} pt="md">
        {brokenText && tab !== DEFINITION_TAB ? (
          <Notice tone="bad" title={`Line ${brokenText.line} of the definition cannot be read`} action={drop}>
            Mend it in the Definition tab to use the forms again.
          </Notice>
        ) : (
          <Suspense fallback={<Loading />}>
            <tab.Content apiId={apiId} />
          </Suspense>
        )}
      </Tabs.Panel>
    </Tabs>
  );
}

/** An imported document's description can be a whole manual, in Markdown. */
function leadOf(description: string): string {
  const [paragraph = ""] = description.replace(/^#.*$/gm, "").trim().split("\n\n");
  return paragraph.length > MAX_DESCRIPTION ? `${paragraph.slice(0, MAX_DESCRIPTION)}…` : paragraph;
}

function LoadedDesigner({
  id,
  kind,
  check,
  tabs,
  menuItems,
  stored,
  children,
}: DesignerProps & { stored: Stored }): ReactNode {
  const { noun, list, route } = API_KINDS[kind];
  const draft = useNewDraft(stored, check);
  const navigate = useNavigate();
  const [isDeleting, setDeleting] = useState(false);
  const name = asText(valueAt(draft.base.document, [...INFO, "name"]));
  const api = useApis().find(id);
  const takesKeys = !api || api.keyless || api.keyKinds.some((keyKind) => keyKind !== "oauth");
  const actions = (
    <>
      {takesKeys && (
        <ButtonLink to="/new-key" search={{ api: id }} variant="default">
          Issue a key
        </ButtonLink>
      )}
      <Menu withinPortal={false}>
        <Menu.Target>
          <ActionIcon variant="default" size={32} aria-label="More actions">
            <Ellipsis size={16} />
          </ActionIcon>
        </Menu.Target>
        <Menu.Dropdown>
          {menuItems}
          <Menu.Item leftSection={<Trash2 size={15} />} c="var(--bad)" onClick={() => setDeleting(true)}>
            Delete {noun}
          </Menu.Item>
        </Menu.Dropdown>
      </Menu>
    </>
  );
  return (
    <DraftContext value={draft}>
      <Page
        title={name}
        description={leadOf(asText(valueAt(draft.base.document, ["info", "description"])))}
        parent={list}
        actions={actions}
      >
        {children}
        <DesignerTabs apiId={id} tabs={[...tabs, DEFINITION_TAB]} />
        <SaveBar
          effect="Saving takes effect at once, on every gateway."
          write={async (body, version) => (await call(`PUT ${route}`, { id, body, version })).Warnings}
          read={() => fetchFresh(documentQuery(`GET ${route}`, id))}
        />
        {isDeleting && (
          <DeleteApiDialog
            api={{ id, kind, name }}
            onDeleted={() => navigate({ to: list.to, ignoreBlocker: true })}
            onClose={() => setDeleting(false)}
          />
        )}
      </Page>
    </DraftContext>
  );
}

/** The page of one API of either kind: one draft, tabs that are views of it, and one Save. */
export function Designer({ children, ...props }: DesignerProps): ReactNode {
  const { noun, list, route } = API_KINDS[props.kind];
  const stored = useQuery(documentQuery(`GET ${route}`, props.id));
  if (!stored.data) return <UnloadedPage query={stored} noun={noun} parent={list} />;
  return (
    <LoadedDesigner key={props.id} {...props} stored={stored.data}>
      <QueryFailure query={stored} what={`the ${noun}`} />
      {children}
    </LoadedDesigner>
  );
}
