#!/usr/bin/env node
require(require('./launch.cjs').built('daemon/timefleetd.cjs'));
