import { Box, Text } from "@mantine/core";
import { CircleAlert, CircleCheck, Info, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { Tone } from "./Tag.tsx";
import classes from "./ui.module.css";

export const TONE_ICONS = {
  neutral: Info,
  info: Info,
  good: CircleCheck,
  warn: TriangleAlert,
  bad: CircleAlert,
};

interface NoticeProps {
  tone?: Tone;
  title?: string;
  action?: ReactNode;
  children?: ReactNode;
}

export function Notice({ tone = "info", title, action, children }: NoticeProps): ReactNode {
  const Icon = TONE_ICONS[tone];
  return (
    <div className={classes.notice} data-tone={tone} role={tone === "bad" ? "alert" : undefined}>
      <Icon size={16} />
      <Box flex={1} miw={0}>
        {title && <Text fw={600}>{title}</Text>}
        {children}
      </Box>
      {action && (
        <Box my={-5} style={{ alignSelf: "center" }}>
          {action}
        </Box>
      )}
    </div>
  );
}
