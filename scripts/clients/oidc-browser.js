// Stands in for the person at mongosh's browser: logs in as ann in headless Chromium, and consents.
const [playwright, executablePath, url] = process.argv.slice(2);

(async () => {
  // mongosh gives up unless its address is visited within 20 seconds, and Chromium can take longer to start.
  const provider = (await fetch(url, { redirect: "manual" })).headers.get("location");
  const browser = await require(playwright).chromium.launch({ executablePath, args: ["--disable-quic"] });
  const page = await browser.newPage();
  // The provider's pages ask for a web font.
  await page.route((address) => !["localhost", "127.0.0.1"].includes(address.hostname), (route) => route.abort());
  page.setDefaultTimeout(120_000);
  await page.goto(provider);
  await page.fill("[name=login]", "ann");
  await page.fill("[name=password]", "any");
  await page.click("[type=submit]");
  await page.getByRole("button", { name: "Continue" }).click();
  await page.waitForURL(/localhost/).finally(() => browser.close());
})();
