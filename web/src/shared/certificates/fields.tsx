import type { FieldPath } from "@postern/schema";
import type { ReactNode } from "react";
import { asText, asTexts } from "../draft/documents.ts";
import { withWarning } from "../draft/fields.tsx";
import { useField } from "../draft/use-field.ts";
import { CertificatePicker, CertificatesPicker } from "./CertificatePicker.tsx";
import type { Need } from "./needs.ts";

interface CertificateFieldProps {
  path: FieldPath;
  label: string;
  description?: string;
  need?: Need;
}

/** A field of the draft that holds one id. */
export function CertificateField({ path, description, ...props }: CertificateFieldProps): ReactNode {
  const { value, saved, set, error, warning } = useField(path);
  return (
    <CertificatePicker
      {...props}
      description={withWarning(description, warning)}
      error={error}
      value={asText(value)}
      onChange={(id) => set(id ?? (saved === "" ? "" : undefined))}
    />
  );
}

/** A field of the draft that holds a list of ids. */
export function CertificatesField({ path, description, ...props }: CertificateFieldProps): ReactNode {
  const { value, saved, set, error, warning } = useField(path);
  return (
    <CertificatesPicker
      {...props}
      description={withWarning(description, warning)}
      error={error}
      value={asTexts(value)}
      onChange={(ids) => set(ids.length === 0 && saved === undefined ? undefined : ids)}
    />
  );
}
