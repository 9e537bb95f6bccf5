import { Menu } from "@mantine/core";
import { Link, useParams } from "@tanstack/react-router";
import { ChartColumn, Download, FileUp } from "lucide-react";
import { useState, type ReactNode } from "react";
import { ConnectButton } from "../../shared/designer/ConnectButton.tsx";
import { Designer, type DesignerTab } from "../../shared/designer/Designer.tsx";
import { Overview } from "../../shared/designer/Overview.tsx";
import { checkRest } from "./check-rest.ts";
import { EndpointsTab } from "./endpoints/EndpointsTab.tsx";
import { ExportDialog } from "./export/ExportDialog.tsx";
import { UpdateDialog } from "./import/UpdateDialog.tsx";
import { SettingsTab } from "./settings/SettingsTab.tsx";
import { TryItTab } from "./try-it/TryItTab.tsx";
import { VersionsTab } from "./versions/VersionsTab.tsx";

const TABS: DesignerTab[] = [
  { name: "settings", label: "Settings", Content: SettingsTab },
  { name: "endpoints", label: "Endpoints", Content: EndpointsTab },
  { name: "versions", label: "Versions", Content: VersionsTab },
  { name: "try", label: "Try it", Content: TryItTab },
];

export function ApiDesignerPage(): ReactNode {
  const { id } = useParams({ from: "/apis/$id" });
  const [dialog, setDialog] = useState<"import" | "export">();
  const close = (): void => setDialog(undefined);
  const menuItems = (
    <>
      <Menu.Item
        leftSection={<ChartColumn size={15} />}
        renderRoot={(props) => <Link to="/activity/apis" search={{ api: id }} {...props} />}
      >
        See its activity
      </Menu.Item>
      <Menu.Item leftSection={<FileUp size={15} />} onClick={() => setDialog("import")}>
        Import a newer document
      </Menu.Item>
      <Menu.Item leftSection={<Download size={15} />} onClick={() => setDialog("export")}>
        Export
      </Menu.Item>
    </>
  );
  return (
    <Designer id={id} kind="rest" check={checkRest} tabs={TABS} menuItems={menuItems}>
      <Overview apiId={id}>
        <ConnectButton apiId={id} />
      </Overview>
      {dialog === "import" && <UpdateDialog onClose={close} />}
      {dialog === "export" && <ExportDialog apiId={id} onClose={close} />}
    </Designer>
  );
}
