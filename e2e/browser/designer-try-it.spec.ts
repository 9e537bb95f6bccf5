import { toolsCalledOn } from "./support/catalogue-server.ts";
import {
  button,
  chooseSegment,
  field,
  link,
  openDesigner,
  pick,
  primitivesOf,
  region,
  select,
} from "./support/pages.ts";
import { accessTo } from "./support/seed.ts";
import { expect, test } from "./support/test.ts";

async function run(page, expected) {
  await button(page, "Run").click();
  await expect(region(page, "Result")).toContainText(expected);
}

test("the form is built from the schema, and the call really runs", async ({ page, seed, library }) => {
  await openDesigner(page, await seed.proxy(), "try");
  await expect(page.getByText("The call really runs")).toBeVisible();
  await pick(select(page, "Tool"), "find_book");
  await field(page, "word").fill("sea");
  await field(page, "limit").fill("3");
  await select(page, "shelf").selectOption("science");
  await select(page, "available").selectOption("false");
  await field(page, "years").fill("[1999,");
  await button(page, "Run").click();
  await expect(field(page, "years")).toBeFocused();
  await field(page, "years").fill("[1999]");
  await run(
    page,
    'find_book got {"word":"sea","limit":3,"shelf":"science","available":false,"years":[1999]}',
  );
  await expect(region(page, "Steps").getByRole("listitem").last()).toContainText("Upstream");

  await chooseSegment(page, "View of the arguments", "JSON");
  await expect(field(page, "Arguments as JSON")).toHaveValue(/"word": "sea"/);
  await field(page, "Arguments as JSON").fill('{"word": "sky"}');
  await run(page, 'find_book got {"word":"sky"}');
  expect(toolsCalledOn(library)).toEqual(["find_book", "find_book"]);

  await select(page, "Type").selectOption("Resource");
  await pick(select(page, "Resource"), "library://readers/{id}");
  await field(page, "id").fill("42");
  await run(page, "Contents of library://readers/42");
  await select(page, "Type").selectOption("Prompt");
  await pick(select(page, "Prompt"), "recommend");
  await field(page, "mood").fill("rainy");
  await run(page, "A book for a rainy day");
});

test("it runs as a key, a policy or no key, and names the rule that refused", async ({
  page,
  seed,
  library,
}) => {
  const proxy = await seed.proxy();
  await seed.key({ alias: "Librarian", ...accessTo(proxy) });
  await seed.policy({
    name: "Readers",
    ...accessTo(proxy, { mcp_access_rights: { tools: { allowed: ["find_book"] } } }),
  });
  await openDesigner(page, proxy, "try");
  await pick(select(page, "Tool"), "delete_book");
  await select(page, "Run as").selectOption("A policy");
  await pick(select(page, "Policy"), "Readers");
  await run(page, 'mcp_access_rights do not permit the tool "delete_book"');
  await expect(
    region(page, "Steps")
      .getByRole("listitem")
      .filter({ hasText: /refused$/ }),
  ).toContainText("The key's methods and primitives");
  await select(page, "Run as").selectOption("No credentials");
  await run(page, "The call has no key");
  expect(toolsCalledOn(library)).toEqual([]);

  await select(page, "Run as").selectOption("A key");
  await pick(select(page, "Key"), "Librarian");
  await run(page, "Succeeded");
});

test("it runs on the draft or on the saved definition", async ({ page, seed }) => {
  await openDesigner(page, await seed.proxy(), "primitives");
  await primitivesOf(page).bulk("Block", "delete_book");
  await link(await primitivesOf(page).open("delete_book"), "Try it").click();
  await run(page, 'The proxy blocks the tool "delete_book"');
  await select(page, "Run on").selectOption("The saved definition");
  await run(page, "Succeeded");
});
