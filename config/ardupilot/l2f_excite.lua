-- Learn-to-Fly's test inputs for ArduPlane 4.1 to 4.7. Copy it to APM/scripts on the card.
-- SPDX-License-Identifier: Apache-2.0
--
-- When the pilot's switch goes high, it adds three multisines to the autopilot's roll, pitch and
-- yaw for 42 s, and logs them with the servos' pulses as L2FX. It never arms, changes the flight
-- mode or touches the throttle or the radio's inputs. Whatever ends a run stands until the pilot
-- has set the switch low.
--
-- It must load in a heap of 43 kB. Comments are free, but Lua's parser takes 8 kB more for a file
-- with over 256 distinct names, numbers and texts.

local PARAMETER_TABLE = 148 -- any number that no other script on this autopilot uses
local SWITCH_OPTION = 300 -- RCn_OPTION "Scripting1"
local STEP_MS, RUN_MS = 20, 42000
local OUTPUT_LIFE_MS = 50 -- after which ArduPlane has its servos back, should this script stop

-- l2f multisine --inputs yaw pitch roll --period 10 --band 0.3 3.5 --peak 1 --effort 1
-- Roll, pitch and yaw have every third harmonic, from the 5th, the 4th and the 3rd. Each row is
-- the amplitude of a harmonic, and then the phases.
local PERIOD_MS = 10000
local DESIGN = {
  "0.2742  -0.876 0.495 -0.303 0.621 0.934 -2.453 -0.175 -1.577 2.682 2.388 -0.112",
  "0.2715  1.074 -0.386 0.152 -0.969 -1.485 1.661 -0.840 0.345 2.203 2.270 -1.672",
  "0.3061  -2.417 -0.103 -0.651 0.952 1.975 -0.951 2.020 0.422 -0.294 0.252 -2.184",
}
for axis, text in ipairs(DESIGN) do
  DESIGN[axis] = {}
  for value in text:gmatch("%S+") do DESIGN[axis][#DESIGN[axis] + 1] = value + 0 end
end
local AIMS = { 0.45, 0.18, 0.18 } -- rad/s RMS, of the rate that each input causes

-- By SERVOn_FUNCTION, the sign of its roll, pitch and yaw.
local AILERON = { 1, 0, 0 }
local MIXES = {
  [4] = AILERON, [19] = { 0, 1, 0 }, [21] = { 0, 0, 1 },
  [24] = AILERON, [25] = AILERON, -- flaperons
  [77] = { -1, 1, 0 }, [78] = { 1, 1, 0 }, -- elevons
  [79] = { 0, 1, 1 }, [80] = { 0, 1, -1 }, -- V-tail
}
-- FBWA, FBWB, CRUISE, LOITER and GUIDED, and AUTO if the firmware tells of take-off and landing.
local MODES = { [5] = true, [6] = true, [7] = true, [12] = true, [15] = true, [10] = vehicle.is_landing }

if param.add_table then
  assert(param:add_table(PARAMETER_TABLE, "L2FX_", 1), "L2FX: change PARAMETER_TABLE")
  assert(param:add_param(PARAMETER_TABLE, 1, "MAX", 40)) -- the most added to a servo, % of throw
end

local abs, min, max, sin, cos = math.abs, math.min, math.max, math.sin, math.cos
local run -- all that belongs to the run under way
local ready = false -- whether the switch has been low since the last run or refusal

local function clip(value, least, most)
  return min(max(value, least), most)
end

local function say(text)
  gcs:send_text(4, "L2FX " .. text)
end

-- Why no surface may be moved, or nil.
local function obstacle(mode)
  if not (arming:is_armed() and vehicle:get_likely_flying()) then return "not flying" end
  if not MODES[mode] then return "not in this flight mode" end
  if vehicle.is_landing and (vehicle:is_taking_off() or vehicle:is_landing()) then
    return "taking off or landing"
  end
  if quadplane and quadplane.in_assisted_flight and (quadplane:in_vtol_mode() or quadplane:in_assisted_flight()) then
    return "the VTOL motors are running"
  end
  if battery:has_failsafed() then return "battery failsafe" end
  if fence and fence:get_breaches() ~= 0 then return "the fence is breached" end
end

-- Degrees, from the parameter's name since 4.5 or from its older one.
local function limit(name, old)
  return param:get(name) or param:get(old) / 100
end

-- Read the servos and the limits, and begin. Returns why not, or nil.
local function start(mode)
  if param:get("L2F_COMPID") then return "l2f.lua has the same switch" end
  if (param:get("Q_ENABLE") or 0) > 0 and not quadplane.in_assisted_flight then return "a VTOL needs 4.2" end
  local servos, mask, ceilings = {}, 0, { 0, 0, 0 }
  local most = clip(param:get("L2FX_MAX") or 40, 0, 60) / 100
  for number = 1, 16 do
    local name = "SERVO" .. number .. "_"
    local role = math.floor(param:get(name .. "FUNCTION") or 0)
    local mix = MIXES[role]
    if mix then
      servos[#servos + 1] = {
        number - 1, role, param:get(name .. "REVERSED") == 0 and 1 or -1,
        param:get(name .. "MIN"), param:get(name .. "TRIM"), param:get(name .. "MAX"),
      }
      mask = mask | 1 << number - 1
      for axis = 1, 3 do -- two axes that share a servo get half each
        if mix[axis] ~= 0 then
          ceilings[axis] = role >= 77 and most / 2 or ceilings[axis] > 0 and ceilings[axis] or most
        end
      end
    end
  end
  if #servos > 8 then return "more than 8 surfaces" end
  if ceilings[1] * ceilings[2] == 0 then return "no roll or no pitch to move" end
  run = {
    mode = mode, servos = servos, mask = mask, ceilings = ceilings,
    bank = limit("ROLL_LIMIT_DEG", "LIM_ROLL_CD"),
    up = limit("PTCH_LIM_MAX_DEG", "LIM_PITCH_MAX"),
    down = limit("PTCH_LIM_MIN_DEG", "LIM_PITCH_MIN"),
    level = 1, played = 0, time = 0, began = millis(), { 0, 0, 0 }, { 0, 0, 0 }, { 0, 0, 0 },
  }
  say("started")
end

local function stop(text)
  local servos = run and run.servos or {}
  run, ready = nil, false
  for _, servo in ipairs(servos) do
    if servo[7] then SRV_Channels:set_output_pwm_chan_timeout(servo[1], servo[7], 0) end
  end
  say(text)
end

-- One axis's input, as a share of throw. Its peak moves towards the one that gives the aim. Only
-- the rate at its own harmonics counts, so gusts, turns and the other axes hardly shrink it.
local function input(axis, rate, step, level)
  local state = run[axis] -- the peak, its recent mean, the rate's, and the rate at each harmonic
  local turn, share = run.time % PERIOD_MS * (2 * math.pi / PERIOD_MS), step / 3
  local sum, power = 0, 0
  state[3] = state[3] + (rate - state[3]) * step
  rate = rate - state[3]
  for index = 2, #DESIGN[axis] do
    local angle, at = (3 * index - axis) * turn + DESIGN[axis][index], 2 * index
    local sine, along, across = sin(angle), state[at] or 0, state[at + 1] or 0
    along, across = along + (rate * sine - along) * share, across + (rate * cos(angle) - across) * share
    state[at], state[at + 1] = along, across
    sum, power = sum + sine, power + 2 * (along * along + across * across)
  end
  local peak = state[1]
  local wanted = AIMS[axis] * (state[2] + 1e-4) / (math.sqrt(power) + 1e-4)
  -- Up to twice that, to reach the 15% of the throw that gets well through a linkage's backlash.
  wanted = min(max(wanted, min(2 * wanted, 0.15)), run.ceilings[axis])
  peak = peak + clip(wanted - peak, -0.2 * step, 0.1 * step)
  state[1], state[2] = peak, state[2] + (level * peak - state[2]) * share
  return level * peak * DESIGN[axis][1] * sum
end

-- Move the servos. Returns why the run must end, or nil.
local function play()
  local time = (millis() - run.began):toint()
  if time >= RUN_MS then
    return run.played > 20 and "done" or "done, but weak: fly more nearly level"
  end
  local step = min(time - run.time, 100) / 1000
  local roll = math.deg((ahrs.get_roll_rad or ahrs.get_roll)(ahrs))
  local pitch = math.deg((ahrs.get_pitch_rad or ahrs.get_pitch)(ahrs))
  -- 1 from 10 degrees inside the bank limit and 5 inside the pitch limits, and 0 at any of them.
  local room = min((run.bank - abs(roll)) / 10, (run.up - pitch) / 5, (pitch - run.down) / 5)
  if room < -1.5 then return "off: beyond the attitude limits" end
  local level = clip(clip(room, run.level - 5 * step, run.level + step / 2), 0, 1)
  run.time, run.level, run.played = time, level, run.played + level * step
  level = level * min((RUN_MS - time) / 500, 1)

  local gyro, pulses = ahrs:get_gyro(), { 0, 0, 0, 0, 0, 0, 0, 0 }
  local x, y, z = input(1, gyro:x(), step, level), input(2, gyro:y(), step, level), input(3, gyro:z(), step, level)
  for index, servo in ipairs(run.servos) do
    local mix, trim = MIXES[servo[2]], servo[5]
    local output = SRV_Channels:get_output_scaled(servo[2]) / 4500 + mix[1] * x + mix[2] * y + mix[3] * z
    output = servo[3] * clip(output, -1, 1)
    local pulse = math.floor(trim + output * (output > 0 and servo[6] - trim or trim - servo[4]) + 0.5)
    SRV_Channels:set_output_pwm_chan_timeout(servo[1], pulse, OUTPUT_LIFE_MS)
    servo[7], pulses[index] = pulse, pulse
  end
  -- Bit n - 1 of Mask is set for each SERVOn that is driven, and P1 to P8 are those in order.
  logger.write("L2FX", "Roll,Pitch,Yaw,Mask,P1,P2,P3,P4,P5,P6,P7,P8", "fffiiiiiiiii", x, y, z, run.mask, table.unpack(pulses))
end

local function watch()
  local channel = rc:find_channel_for_option(SWITCH_OPTION)
  local switch = channel and channel:get_aux_switch_pos()
  local linked = not rc.has_valid_input or rc:has_valid_input()
  if run then
    local mode = vehicle:get_mode()
    local reason = not linked and "the RC link is lost" or switch ~= 2 and "the pilot's switch"
      or mode ~= run.mode and "the flight mode changed" or obstacle(mode)
    reason = reason and "off: " .. reason or play()
    if reason then stop(reason) end
  elseif switch == 0 or not linked then
    ready = linked
  elseif switch == 2 and ready then
    local mode = vehicle:get_mode()
    local reason = obstacle(mode) or start(mode)
    if reason then stop("refused: " .. reason) end
  end
end

local function update()
  local fine, text = pcall(watch)
  if fine then return update, STEP_MS end
  stop("failed: " .. tostring(text))
  return update, 5000
end

say(rc:find_channel_for_option(SWITCH_OPTION) and "is loaded" or "needs an RCn_OPTION of 300")
return update, STEP_MS
