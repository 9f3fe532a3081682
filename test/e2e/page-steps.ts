// What a user does on a page of the browsable API.
import type { Locator, Page } from 'playwright-core';

export const shown = async (page: Page) =>
  JSON.parse((await page.locator('.answer .body').textContent())!);

/** The form of an action, unfolded. */
export async function formOf(page: Page, name: string) {
  const action = page.locator('.action', { has: page.locator(`form[aria-label="${name}"]`) });
  if ((await action.getAttribute('open')) === null) await action.locator('> summary').click();
  return page.getByRole('form', { name, exact: true });
}

/** Sends a form, and gives the status that the page then reports. */
export async function submit(form: Locator, confirms = false) {
  const page = form.page();
  await page
    .locator('.outcome, .faults')
    .evaluateAll((nodes) => nodes.forEach((node) => node.remove()));
  await form.locator('.buttons button').click();
  if (confirms) await page.getByRole('button', { name: 'Yes, delete' }).click();
  return page.locator('.outcome > summary .status, .faults').innerText();
}

/** Clicks what leads to another page, and waits until that is ready. */
export async function follow(control: Locator) {
  await Promise.all([control.page().waitForEvent('load'), control.click()]);
}
