import { Paper, SimpleGrid, Text } from "@mantine/core";
import { Plug } from "lucide-react";
import type { ReactNode } from "react";
import { Empty } from "../ui/Empty.tsx";

const STEPS = {
  "Add a server": "Give its URL. Postern reads which tools, resources and prompts it offers.",
  "Choose what passes": "Allow the tools that agents need. The rest are hidden and refused.",
  "Issue a key": "Paste the ready configuration into VS Code, Claude or Cursor, and watch the calls arrive.",
};

export function FirstSteps({ action }: { action: ReactNode }): ReactNode {
  return (
    <>
      <Empty icon={Plug} title="Put your first MCP server behind Postern" action={action}>
        The server needs no change: any that speaks Streamable HTTP will do. With none at hand, start Postern
        with <code>--demo</code>.
      </Empty>
      <SimpleGrid component="ol" cols={3} m={0} p={0} style={{ listStyle: "none" }}>
        {Object.entries(STEPS).map(([title, text], index) => (
          <Paper component="li" key={title} p="md" radius={10} bd="1px solid var(--line)">
            <Text size="xs" fw={600} c="var(--accent)">
              Step {index + 1}
            </Text>
            <Text fw={600}>{title}</Text>
            <Text c="dimmed">{text}</Text>
          </Paper>
        ))}
      </SimpleGrid>
    </>
  );
}
