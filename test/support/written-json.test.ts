import { expect, it } from 'vitest';
import { parseWrittenJson } from '../../src/support/written-json.js';

function complaintAbout(text) {
  try {
    return parseWrittenJson(text);
  } catch ({ message, hint }) {
    return `${message} ${hint}`;
  }
}

it.each([
  [' \r\n', 'is empty'],
  ['users:\n  - name: hunter2\n', 'YAML'],
  ['# The team\r\n\r\n---\r\nprofiles: {}', 'YAML'],
  ['```json\n{"a": "hunter2"}\n```\n', 'Markdown code fence'],
  ['Here it is:\r\n\r\n~~~\r\n{}\r\n~~~', 'Markdown code fence'],
  ['<!DOCTYPE html>', 'HTML'],
  ['404: Not Found', "server's error"],
  ['[[users]]\nname = "hunter2"', 'TOML or INI'],
  ['; Work\r\n[profile work]\r\nissuer = hunter2', 'TOML or INI'],
  ['PASSWORD=hunter2', 'TOML or INI'],
  ['<<<<<<< HEAD\n{"a": "hunter2"}', 'merge conflict'],
  ['{\n  "a": 1,\n<<<<<<< HEAD\n  "b": "hunter2"', 'Line 3, column 1: This is not JSON. A merge'],
  ['name,password\nalice,hunter2', 'JSON alone'],
  ['{"a": ["hunter2"', 'ends too early'],
  ['{"a": 1 // hunter2\n}', 'no comments'],
  ['{“a”: 1}', 'straight double quotes'],
  ["{'a': 1}", 'straight double quotes'],
  ['{\u00a0"a": 1}', 'special space'],
  ['{"a": 1}\n{"a": 2}', 'has ended here'],
  ['{"a": "CORP\\alice"}', 'backslash'],
  ['{"a": "```",}', 'extra comma'],
])('names what is wrong with %j, and quotes none of it', (text, cause) => {
  expect(complaintAbout(text)).toContain(cause);
  expect(complaintAbout(text)).not.toContain('hunter2');
});
