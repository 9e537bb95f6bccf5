import { Button, FileButton, type ButtonProps } from "@mantine/core";
import { FileUp } from "lucide-react";
import { useRef, useState, type ReactNode } from "react";

interface Props {
  className: string | undefined;
  multiple?: boolean;
  button: ButtonProps & { "data-autofocus"?: boolean };
  onFiles: (files: File[]) => void;
  children: ReactNode;
}

/** Takes files that are dropped on it, or chosen with its button. It has `data-over` while one is held above it. */
export function DropZone({ className, multiple = false, button, onFiles, children }: Props): ReactNode {
  const [isOver, setOver] = useState(false);
  const forget = useRef<() => void>(null);
  function take(files: File | File[] | null): void {
    if (files) onFiles([files].flat());
    // Otherwise the same file, once mended, could not be picked again.
    forget.current?.();
  }
  return (
    // oxlint-disable-next-line jsx-a11y/no-static-element-interactions -- the button inside serves the keyboard
    <div
      className={className}
      data-over={isOver || undefined}
      onDragOver={(event) => {
        event.preventDefault();
        setOver(true);
      }}
      onDragLeave={() => setOver(false)}
      onDrop={(event) => {
        event.preventDefault();
        setOver(false);
        take([...event.dataTransfer.files]);
      }}
    >
      <FileUp size={22} color="var(--accent)" />
      {children}
      <FileButton multiple={multiple} resetRef={forget} onChange={take}>
        {(props) => (
          <Button {...props} variant="default" {...button}>
            {multiple ? "Choose files" : "Choose a file"}
          </Button>
        )}
      </FileButton>
    </div>
  );
}
