import { Box, Group, PasswordInput, Pill, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { fieldError } from "../api/client.ts";
import { CodeInput } from "../ui/CodeInput.tsx";
import { DropZone } from "../ui/DropZone.tsx";
import { Notice } from "../ui/Notice.tsx";
import classes from "./certificates.module.css";
import type { Upload } from "./use-upload.ts";

export function UploadFields({ upload }: { upload: Upload }): ReactNode {
  const { files, setFiles, error } = upload;
  const passphraseError = fieldError(error, "passphrase");
  const isWhole = upload.text === "" && upload.read?.preview.hasPrivateKey === true;
  // Two folders often hold files of one name, so the name alone does not make a file the same.
  const keyOf = ({ name, size, lastModified }: File): string => `${name} ${size} ${lastModified}`;
  const add = (added: File[]): void =>
    setFiles([...new Map([...files, ...added].map((file) => [keyOf(file), file])).values()]);
  return (
    <>
      <DropZone className={classes.drop} multiple button={{ "data-autofocus": true }} onFiles={add}>
        <Box flex={1}>
          <Text fw={600}>Drop the certificate, its chain and its key</Text>
          <Text c="dimmed">PEM, DER, PKCS#7 or PKCS#12, in any order.</Text>
        </Box>
      </DropZone>
      {files.length > 0 && (
        <Group gap={6}>
          {files.map((file) => (
            <Pill
              key={keyOf(file)}
              withRemoveButton
              removeButtonProps={{ "aria-label": `Remove ${file.name}`, "aria-hidden": false, tabIndex: 0 }}
              onRemove={() => setFiles(files.filter((other) => other !== file))}
            >
              {file.name}
            </Pill>
          ))}
        </Group>
      )}
      {!isWhole && (
        <CodeInput
          label="Or paste"
          placeholder="-----BEGIN CERTIFICATE-----"
          autoComplete="off"
          rows={3}
          value={upload.text}
          onChange={upload.setText}
        />
      )}
      {upload.asksPassphrase && (
        <PasswordInput
          label="Passphrase"
          description="It opens the file once, and is not kept."
          autoComplete="off"
          value={upload.passphrase}
          error={passphraseError}
          onChange={({ currentTarget }) => upload.setPassphrase(currentTarget.value)}
        />
      )}
      {error && !passphraseError && <Notice tone="bad">{error.message}</Notice>}
    </>
  );
}
