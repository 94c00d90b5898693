import { button } from './widgets.ts';

const THEME = 'theme';
const root = document.documentElement;

/** Without a choice, the style sheet follows the system. */
export function restoreTheme(): void {
  const chosen = localStorage.getItem(THEME);
  if (chosen) root.dataset.theme = chosen;
}

export function themeButton(): HTMLElement {
  const label = (): string => (isDark() ? 'Light theme' : 'Dark theme');
  const flip = (): void => {
    localStorage.setItem(THEME, isDark() ? 'light' : 'dark');
    restoreTheme();
    made.textContent = label();
  };
  const made = button(label(), flip, 'quiet');
  return made;
}

function isDark(): boolean {
  const { theme } = root.dataset;
  return theme ? theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
}
