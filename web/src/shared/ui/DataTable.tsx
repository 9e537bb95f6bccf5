import { VisuallyHidden } from "@mantine/core";
import type { MouseEvent, ReactNode } from "react";
import classes from "./DataTable.module.css";

export interface Column<T> {
  title: string;
  /** Shown in place of the title. With null, the title is for screen readers only. */
  header?: ReactNode;
  /** Columns without one share what is left. */
  width?: number;
  align?: "right" | "center";
  /** Left out in a narrow window. */
  optional?: boolean;
  cell: (row: T) => ReactNode;
}

interface DataTableProps<T> {
  label: string;
  columns: readonly Column<T>[];
  rows: readonly T[];
  keyOf: (row: T, index: number) => string;
  /** Narrower than this, the table scrolls sideways under its first column. */
  minWidth?: number;
}

/** A click anywhere on a row follows its link with `data-row-link`, unless it selects text or hits a control. */
function followRowLink({ target, currentTarget }: MouseEvent): void {
  if ((target as Element).closest("a, button") || getSelection()?.type === "Range") return;
  currentTarget.querySelector<HTMLElement>("[data-row-link]")?.click();
}

export function DataTable<T>({ label, columns, rows, keyOf, minWidth }: DataTableProps<T>): ReactNode {
  return (
    <div className={classes.frame} data-scrolls={minWidth ? true : undefined}>
      <table className={classes.table} aria-label={label} style={{ minWidth }}>
        <thead>
          <tr>
            {columns.map(({ title, header = title, width, align, optional }) => (
              <th key={title} scope="col" style={{ width, textAlign: align }} data-optional={optional}>
                {header ?? <VisuallyHidden>{title}</VisuallyHidden>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={keyOf(row, index)} onClick={followRowLink}>
              {columns.map(({ title, align, optional, cell }) => (
                <td key={title} style={{ textAlign: align }} data-optional={optional}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Shows in another cell what an optional column cannot. */
export function NarrowOnly({ children }: { children: ReactNode }): ReactNode {
  return <div className={classes.narrowOnly}>{children}</div>;
}

/** A name, often a link, over a line of detail. Each is cut short if it does not fit. */
export function NameCell({ children, detail }: { children: ReactNode; detail?: string }): ReactNode {
  return (
    <>
      <div className={classes.name}>{children}</div>
      {detail && (
        <div className={classes.detail} title={detail}>
          {detail}
        </div>
      )}
    </>
  );
}
