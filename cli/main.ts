#!/usr/bin/env node
import { exitOnLostOutput, exitWith } from "./exit.js";
import { createProgram } from "./program.js";

exitOnLostOutput();
createProgram(process.argv[2])
  .then((program) => program.parseAsync())
  .then(() => exitWith(undefined), exitWith);
