import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error", "max-lines": ["error", 400] } },
  { files: ["web/**"], languageOptions: { ecmaVersion: 2022, globals: globals.browser } },
  // Functions that a test hands to the browser use its globals.
  {
    files: ["tests/web/**"],
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
];
