// Light or dark: the system's, unless the viewer has chosen. It runs before the first paint.
{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const systemTheme = () => (system.matches ? "dark" : "light");
  const apply = (theme) => {
    document.documentElement.dataset.theme = theme;
    dispatchEvent(new Event("themechange"));
  };
  const stored = (work) => {
    try {
      return work(localStorage);
    } catch {
      return null; // storage is switched off
    }
  };

  apply(stored((store) => store.getItem("theme")) ?? systemTheme());
  system.addEventListener("change", () => apply(stored((store) => store.getItem("theme")) ?? systemTheme()));
  addEventListener("DOMContentLoaded", () => {
    document.getElementById("theme").addEventListener("click", () => {
      const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
      stored((store) => (theme === systemTheme() ? store.removeItem("theme") : store.setItem("theme", theme)));
      apply(theme);
    });
  });
}
