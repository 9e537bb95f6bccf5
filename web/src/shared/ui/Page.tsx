import { Box, Group, Text, Title } from "@mantine/core";
import { useDocumentTitle } from "@mantine/hooks";
import { Link } from "@tanstack/react-router";
import { ChevronLeft } from "lucide-react";
import type { ReactNode } from "react";
import classes from "./ui.module.css";

interface PageProps {
  title: string;
  description?: ReactNode;
  parent?: {
    to: "/proxies" | "/apis" | "/keys" | "/policies" | "/certificates" | "/webhooks";
    label: string;
  };
  badges?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, description, parent, badges, actions, children }: PageProps): ReactNode {
  useDocumentTitle(`${title} · Postern`);
  return (
    <div className={classes.page}>
      <div>
        {parent && (
          <Link to={parent.to} className={classes.parent} activeOptions={{ exact: true }}>
            <ChevronLeft size={15} />
            {parent.label}
          </Link>
        )}
        <Group justify="space-between" align="flex-start" gap="sm">
          <Box flex="1 1 280px" miw={0}>
            <Group gap="4px 10px">
              <Title className="wrap">{title}</Title>
              {badges}
            </Group>
            {description && (
              <Text c="dimmed" mt={2} className="wrap">
                {description}
              </Text>
            )}
          </Box>
          <Group gap="xs">{actions}</Group>
        </Group>
      </div>
      {children}
    </div>
  );
}
