// Stands in for the person at mongosh's browser: logs in as ann in headless Chromium, and consents.
const [playwright, executablePath, url] = process.argv.slice(2);

(async () => {
  const browser = await require(playwright).chromium.launch({ executablePath, args: ["--disable-quic"] });
  const page = await browser.newPage();
  // The provider's pages ask for a web font.
  await page.route((address) => !["localhost", "127.0.0.1"].includes(address.hostname), (route) => route.abort());
  await page.goto(url);
  await page.fill("[name=login]", "ann");
  await page.fill("[name=password]", "any");
  await page.click("[type=submit]");
  await page.getByRole("button", { name: "Continue" }).click();
  await page.waitForURL(/localhost/).finally(() => browser.close());
})();
