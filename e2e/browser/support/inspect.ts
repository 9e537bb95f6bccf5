import { join } from "node:path";
import { AxeBuilder } from "@axe-core/playwright";
import { expect, type Page } from "@playwright/test";

const WIDE = { width: 1440, height: 900 };
const NARROW = { width: 768, height: 1024 };

/** Checks what is on the screen, light in a wide window and dark in a narrow one. */
export async function inspect(page: Page, name: string) {
  for (const [colorScheme, size] of [
    ["dark", NARROW],
    ["light", WIDE],
  ] as const) {
    await page.setViewportSize(size);
    await page.emulateMedia({ colorScheme });
    await expect(page.locator("html")).toHaveCSS("color-scheme", colorScheme);
    await expect(page.locator("[aria-busy=true], [data-loading]")).toHaveCount(0);
    // Colours that are still fading would be judged half way.
    await page.waitForFunction(() =>
      document.getAnimations().every((animation) => !(animation instanceof CSSTransition)),
    );
    // axe is over a megabyte, so a page that has it is not sent it again.
    const axeSource = (await page.evaluate(() => "axe" in window)) ? ";" : undefined;
    const { violations } = await new AxeBuilder({ page, axeSource })
      .setLegacyMode()
      .options({ resultTypes: ["violations"] })
      .analyze();
    const faults = violations.flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
    );
    expect.soft(faults, `${name}, ${colorScheme}`).toEqual([]);
    expect
      .soft(await page.evaluate(() => document.documentElement.scrollWidth), `${name} fits`)
      .toBeLessThanOrEqual(size.width);
    const folder = process.env.E2E_SCREENSHOTS;
    const fullPage = (await page.getByRole("dialog").count()) === 0;
    if (folder && fullPage) await page.evaluate(() => scrollTo(0, 0));
    if (folder) await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`), fullPage });
  }
}
