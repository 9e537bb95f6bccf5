import { Stack, Tabs } from "@mantine/core";
import { useNavigate } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { useUrlState } from "../../shared/url-state.ts";

interface Tab {
  /** As the URL has it. */
  name: string;
  label: string;
  content: ReactNode;
}

export function UrlTabs({ label, tabs }: { label: string; tabs: readonly [Tab, ...Tab[]] }): ReactNode {
  const [url] = useUrlState();
  const navigate = useNavigate();
  const current = tabs.find(({ name }) => name === url.tab) ?? tabs[0];
  return (
    <Tabs
      value={current.name}
      onChange={(next) => void navigate({ to: ".", search: { tab: next ?? undefined }, resetScroll: false })}
    >
      <Tabs.List aria-label={label}>
        {tabs.map((tab) => (
          <Tabs.Tab key={tab.name} value={tab.name}>
            {tab.label}
          </Tabs.Tab>
        ))}
      </Tabs.List>
      <Tabs.Panel value={current.name} pt="md">
        <Stack>{current.content}</Stack>
      </Tabs.Panel>
    </Tabs>
  );
}
