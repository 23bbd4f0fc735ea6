#!/usr/bin/env node
import { exitWith } from "./exit.js";
import { createProgram } from "./program.js";

createProgram(process.argv[2])
  .then((program) => program.parseAsync())
  .then(() => exitWith(undefined), exitWith);
