// Light or dark: as the system has it, until the operator chooses.
import { $ } from "./dom.js";

const THEME = "calbench.theme";

export function followTheme(changed) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { dataset } = document.documentElement;
  const apply = () => {
    dataset.theme = localStorage.getItem(THEME) ?? (system.matches ? "dark" : "light");
    changed();
  };
  system.onchange = apply;
  $("theme").onclick = () => {
    const dark = dataset.theme !== "dark";
    if (dark === system.matches) localStorage.removeItem(THEME);
    else localStorage.setItem(THEME, dark ? "dark" : "light");
    $("theme").blur();
    apply();
  };
  apply();
}
