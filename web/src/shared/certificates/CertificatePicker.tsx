import { ActionIcon, Box, Group, MultiSelect, Select, Text } from "@mantine/core";
import type { ComboboxItem, OptionsFilter } from "@mantine/core";
import { isCertificateId, type CertificateSummary } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Upload } from "lucide-react";
import { useState, type ReactNode } from "react";
import { withWarning } from "../draft/fields.tsx";
import { matchesSearch } from "../format.ts";
import { CertificateStatusTag } from "./CertificateStatusTag.tsx";
import { expiryOf, kindOf } from "./describe.ts";
import { unfitFor, type Need } from "./needs.ts";
import { certificatesQuery } from "./queries.ts";
import { UploadDialog } from "./UploadDialog.tsx";

interface PickerProps<Value> {
  label: string;
  description?: ReactNode;
  error?: string;
  /** Only what fits is offered. By default, anything but a bare public key. */
  need?: Need;
  /** The certificate to be replaced. It is not offered, and its dialog has an upload of its own. */
  replaces?: string;
  value: Value;
  onChange: (value: Value) => void;
}

const MAX_OPTIONS = 100;

function Option({ certificate }: { certificate: CertificateSummary }): ReactNode {
  const { name, hostNames, status } = certificate;
  const about = hostNames.filter((host) => host !== name).join(", ") || kindOf(certificate);
  return (
    <Group flex={1} miw={0} justify="space-between" wrap="nowrap">
      <Box miw={0}>
        <Text truncate>{name}</Text>
        <Text truncate size="xs" opacity={0.8}>
          {about} · {expiryOf(certificate)}
        </Text>
      </Box>
      {status !== "valid" && <CertificateStatusTag status={status} />}
    </Group>
  );
}

function labelOf(
  id: string,
  certificate: CertificateSummary | undefined,
  nameCounts: Map<string, number>,
): string {
  if (!certificate) return isCertificateId(id) ? `${id.slice(-64, -52)}…` : id;
  // A renewal has the name of the certificate that it renews.
  const { name } = certificate;
  return nameCounts.get(name) === 1 ? name : `${name} (${expiryOf(certificate)})`;
}

function troubleWith(id: string, certificate: CertificateSummary | undefined): string | undefined {
  if (!certificate) return isCertificateId(id) ? "A chosen certificate is not in the store." : undefined;
  if (certificate.status === "not-yet-valid") return `${certificate.name} is not valid yet.`;
  return certificate.status === "valid" ? undefined : `${certificate.name} ${expiryOf(certificate)}.`;
}

function Picker({ isSingle, ...props }: PickerProps<string[]> & { isSingle?: boolean }): ReactNode {
  const { label, description, error, need = "certificate", replaces, value, onChange } = props;
  const query = useQuery(certificatesQuery);
  const [isUploading, setUploading] = useState(false);
  const known = new Map(query.data?.map((certificate) => [certificate.id, certificate]));
  const offered = [...known.values()]
    .filter(
      (one) => !one.isFile && !one.replacedBy && one.status !== "expired" && one.status !== "unreadable",
    )
    .filter((one) => one.id !== replaces && !unfitFor(need, one))
    .toSorted((a, b) => a.name.localeCompare(b.name));
  const nameCounts = new Map<string, number>();
  for (const { name } of known.values()) nameCounts.set(name, (nameCounts.get(name) ?? 0) + 1);
  // What the field already holds stays, though it be a file's path or gone from the store.
  const data = [...new Set([...offered.map(({ id }) => id), ...value])].map((id) => ({
    value: id,
    label: labelOf(id, known.get(id), nameCounts),
  }));
  const filter: OptionsFilter = ({ options, search }) =>
    (options as ComboboxItem[])
      .filter((option) =>
        matchesSearch(search, option.label, option.value, ...(known.get(option.value)?.hostNames ?? [])),
      )
      .slice(0, MAX_OPTIONS);
  const trouble = query.data && value.map((id) => troubleWith(id, known.get(id))).find(Boolean);
  const shared = {
    label,
    description: withWarning(description, trouble),
    error: error ?? (query.error && `Could not load the certificates: ${query.error.message}`),
    placeholder: query.isPending ? "Loading" : isSingle || value.length === 0 ? "Choose" : "Add another",
    nothingFoundMessage: offered.length === 0 ? "None is stored that fits. Upload one." : "Nothing matches",
    searchable: true,
    comboboxProps: { keepMounted: false, withinPortal: false, shadow: "md" },
    data,
    filter,
    renderOption({ option }: { option: ComboboxItem }): ReactNode {
      const certificate = known.get(option.value);
      return certificate ? <Option certificate={certificate} /> : option.label;
    },
    inputContainer: (input: ReactNode): ReactNode => (
      <Group gap={6} wrap="nowrap" align="center">
        <Box flex={1} miw={0}>
          {input}
        </Box>
        {!replaces && (
          <ActionIcon
            variant="default"
            size="input-sm"
            aria-label={`Upload for ${label}`}
            title="Upload a certificate"
            onClick={() => setUploading(true)}
          >
            <Upload size={15} />
          </ActionIcon>
        )}
      </Group>
    ),
  };
  return (
    <>
      {isSingle ? (
        <Select
          {...shared}
          clearable
          clearButtonProps={{ "aria-label": `Clear ${label}` }}
          value={value[0] ?? null}
          onChange={(id) => onChange(id ? [id] : [])}
        />
      ) : (
        <MultiSelect {...shared} hidePickedOptions value={value} onChange={onChange} />
      )}
      {isUploading && (
        <UploadDialog
          need={need}
          onStored={(id) => {
            onChange(isSingle ? [id] : [...new Set([...value, id])]);
            setUploading(false);
          }}
          onClose={() => setUploading(false)}
        />
      )}
    </>
  );
}

/** Chooses one certificate from the store, or uploads it in place. */
export function CertificatePicker({ value, onChange, ...props }: PickerProps<string | undefined>): ReactNode {
  return <Picker {...props} isSingle value={value ? [value] : []} onChange={([id]) => onChange(id)} />;
}

export function CertificatesPicker(props: PickerProps<string[]>): ReactNode {
  return <Picker {...props} />;
}
