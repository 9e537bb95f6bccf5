import { Checkbox, Group, Input, Stack, TextInput } from "@mantine/core";
import type { AuthMethod, TokenLocations } from "@postern/schema";
import type { ReactNode } from "react";
import { Fold } from "../../draft/Fold.tsx";
import { useTypedText } from "../../draft/use-field.ts";
import { PLACES, withLocations } from "./locations.ts";
import { methodsOf, withExplicitMethod } from "./methods.ts";
import { useDefinition } from "./use-definition.ts";

const WORDING = {
  header: { label: "Header", usualName: "Authorization" },
  query: { label: "Query parameter", usualName: "key" },
  cookie: { label: "Cookie", usualName: "key" },
};

function PlaceField({ place, method }: { place: keyof TokenLocations; method: AuthMethod }): ReactNode {
  const { definition, saved, replace } = useDefinition();
  const { kind, locations } = method;
  const { label, usualName } = WORDING[place];
  function change(name: string | undefined): void {
    const explicit = withExplicitMethod(definition, saved);
    const [edited = method] = method.name ? [method] : methodsOf(explicit);
    replace(withLocations(explicit, edited, { ...locations, [place]: name }));
  }
  const name = useTypedText(locations[place] ?? "", (text) => change(text.trim() || usualName));
  const isUsed = locations[place] !== undefined;
  return (
    <Group gap="sm" h={32} wrap="nowrap">
      <Checkbox
        label={label}
        w={140}
        flex="none"
        checked={isUsed}
        disabled={kind === "token" ? isUsed && Object.keys(locations).length === 1 : place === "header"}
        onChange={() => change(isUsed ? undefined : usualName)}
      />
      {isUsed && <TextInput aria-label={`${label} name`} className="mono-input" w={240} {...name} />}
    </Group>
  );
}

export function KeyLocationFields({ method }: { method: AuthMethod }): ReactNode {
  return (
    <Stack component="fieldset" className="bare-fieldset" gap={4} aria-label="Where callers put the key">
      <Input.Label labelElement="div">Where callers put the key</Input.Label>
      {PLACES.map((place) => (
        <PlaceField key={place} place={place} method={method} />
      ))}
    </Stack>
  );
}

/** For the methods whose credential has a standard place. */
export function LocationFold({ method }: { method: AuthMethod }): ReactNode {
  const used = PLACES.filter((place) => method.locations[place] !== undefined);
  const hint = used.map((place) => `${method.locations[place]} ${WORDING[place].label.toLowerCase()}`);
  return (
    <Fold title="Where callers put it" hint={hint.join(", ")} paths={[]}>
      <Stack gap={4}>
        {PLACES.map((place) => (
          <PlaceField key={place} place={place} method={method} />
        ))}
      </Stack>
    </Fold>
  );
}
