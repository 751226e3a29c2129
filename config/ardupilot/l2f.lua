-- Learn-to-Fly's script for ArduPlane. Copy it to APM/scripts on the autopilot's card.
-- SPDX-License-Identifier: Apache-2.0
--
-- It needs ArduPlane 4.5 or newer, a board with over 1 MB of flash, and SCR_HEAP_SIZE 100000.
--
-- It adds the companion computer's test inputs to the surfaces (Excite), or gives it the surfaces
-- and the throttle (Control), as far as the pilot's switch allows. It never arms, changes the
-- flight mode or touches the radio's inputs. Whatever ends Excite or Control stands until the
-- pilot has set the switch low.
--
-- Commands and replies are MAVLink TUNNEL messages, laid out in autopilots/ardupilot/script.py.

local VERSION = 1
local TUNNEL, TUNNEL_CRC_EXTRA, TUNNEL_SIZE, PAYLOAD_TYPE = 385, 147, 133, 47110
local PARAMETER_TABLE = 147 -- any number that no other script on this autopilot uses
local SWITCH_OPTION = 300 -- RCn_OPTION "Scripting1"
local LOW, MIDDLE = 0, 1 -- a position allows the request of the same number
local IDLE, EXCITE, CONTROL, BENCH = 0, 1, 2, 3

local PERIOD_MS, RESTING_PERIOD_MS = 3, 50
local WATCH_MS = 20 -- between looks at the vehicle, each of which waits for its main loop
local COMMAND_LIFE_MS = 140 -- from the state that the command answers
local ABSENT_MS = 1000
local OUTPUT_LIFE_MS = 50 -- after which ArduPlane has its servos back, should this script stop
local QUEUE = 10
local CHECKS_PER_RUN = 3 -- of messages, which keeps a run within SCR_VM_I_COUNT
local CLOCK_MASK = 0x7FFFFFFF

-- Aileron, elevator, rudder, flaperons, elevons and V-tail.
local SURFACES = { [4] = 1, [19] = 1, [21] = 1, [24] = 1, [25] = 1, [77] = 1, [78] = 1, [79] = 1, [80] = 1 }
-- The most that each flight mode allows: FBWA, FBWB, CRUISE, AUTO, LOITER and GUIDED.
local MODES = { [5] = CONTROL, [6] = CONTROL, [7] = CONTROL, [10] = EXCITE, [12] = CONTROL, [15] = EXCITE }
local NO_MODE = 255
local WARNING, NOTICE = 4, 5
local SILENT = "the computer is silent"

assert(param:add_table(PARAMETER_TABLE, "L2F_", 2), "L2F: change PARAMETER_TABLE")
assert(param:add_param(PARAMETER_TABLE, 1, "COMPID", 191)) -- the computer's component ID
assert(param:add_param(PARAMETER_TABLE, 2, "EXC_MAX", 40)) -- largest test input, % of full throw
local companion_id, excite_limit = Parameter("L2F_COMPID"), Parameter("L2F_EXC_MAX")
local system_id = param:get("MAV_SYSID") or param:get("SYSID_THISMAV")

-- By the n of SERVOn: its parameters, looked up when first needed.
local servos = {}
local function find_servo(number)
  if not servos[number] then
    local servo = {}
    for _, name in ipairs({ "FUNCTION", "MIN", "TRIM", "MAX", "REVERSED" }) do
      servo[name] = Parameter(string.format("SERVO%d_%s", number, name))
    end
    servos[number] = servo
  end
  return servos[number]
end

local command = nil -- the newest that was accepted
local active = IDLE
local overridden = {} -- servo numbers
local blocked = "set the switch low first"
local switch, mode, on_bench, watched = nil, nil, false, nil -- as last seen, and when
local rejected = 0

-- ArduPilot also hands scripts the messages that failed their checksum, signed or not.
local function is_intact(raw, length)
  local crc = 0xFFFF
  for index = 4, 13 + length do
    local byte = index <= 12 + length and raw:byte(index) or TUNNEL_CRC_EXTRA
    local mixed = (byte ~ crc) & 0xFF
    mixed = (mixed ~ (mixed << 4)) & 0xFF
    crc = (crc >> 8) ~ (mixed << 8) ~ (mixed << 3) ~ (mixed >> 4)
  end
  return crc == string.unpack("<I2", raw)
end

-- The command in a received message, if it is whole and from the companion computer.
local function parse(raw, port)
  local length, system, component, id, kind = string.unpack("<xxxBxxxBBI3I2", raw)
  if id ~= TUNNEL or kind ~= PAYLOAD_TYPE then return nil end
  local version, request, stamp, throttle, mask, at = string.unpack("<BBi4I2I2", raw, 18)
  local own = system == system_id and component == companion_id:get()
  local same_port = active == IDLE or port == command.port
  if not (own and same_port and length <= 47 and is_intact(raw, length)) then
    rejected = rejected + 1
    return nil
  end
  local new = { request = version == VERSION and request or IDLE, stamp = stamp, port = port }
  new.throttle, new.pulses = throttle / 10, {}
  for number = 1, 16 do
    if mask >> (number - 1) & 1 == 1 then new.pulses[number], at = string.unpack("<i2", raw, at) end
  end
  return new
end

local function is_in_range(new)
  for number, pulse in pairs(new.pulses) do
    local servo = find_servo(number)
    local least, most = servo.MIN:get(), servo.MAX:get()
    if new.request == EXCITE then
      most = (most - least) * excite_limit:get() / 200
      least = -most
    end
    if not SURFACES[servo.FUNCTION:get()] or pulse < least or pulse > most then return false end
  end
  return new.request <= BENCH and new.throttle <= 100
end

-- Milliseconds since a time. One in the future counts as long ago.
local function age(stamp)
  return (millis():toint() - stamp) & CLOCK_MASK
end

-- Why the companion computer may not move a surface in flight, or nil if it may.
local function obstacle(last_mode)
  if not switch then return "no RCn_OPTION is 300" end
  if not rc:has_valid_input() then return "the RC link is lost" end
  if switch ~= LOW and mode ~= last_mode then return "the flight mode changed" end
  if active ~= BENCH and switch < active then return "the pilot's switch" end
  if not command or age(command.stamp) > ABSENT_MS then return SILENT end
  if not (arming:is_armed() and vehicle:get_likely_flying()) then return "not flying" end
  if (MODES[mode] or IDLE) < math.max(switch, MIDDLE) then return "not in this flight mode" end
  if vehicle:is_taking_off() or vehicle:is_landing() then return "taking off or landing" end
  if quadplane and (quadplane:in_vtol_mode() or quadplane:in_assisted_flight()) then
    return "the VTOL motors are running"
  end
  if battery:has_failsafed() then return "battery failsafe" end
  if fence and fence:get_breaches() ~= 0 then return "the fence is breached" end
  return nil
end

-- The pulse that ArduPlane's own loops and mixer ask of a servo.
local function autopilot_pulse(servo)
  local output = SRV_Channels:get_output_scaled(math.floor(servo.FUNCTION:get())) / 4500
  if servo.REVERSED:get() ~= 0 then output = -output end
  local trim = servo.TRIM:get()
  local throw = output > 0 and servo.MAX:get() - trim or trim - servo.MIN:get()
  return trim + throw * output
end

local function clip(value, least, most)
  return math.min(math.max(value, least), most)
end

local function drive_servos()
  for number, pulse in pairs(command.pulses) do
    local servo = servos[number]
    if active == EXCITE then
      pulse = clip(autopilot_pulse(servo) + pulse, servo.MIN:get(), servo.MAX:get())
    end
    pulse = math.floor(pulse + 0.5)
    SRV_Channels:set_output_pwm_chan_timeout(number - 1, pulse, OUTPUT_LIFE_MS)
    overridden[number] = pulse
  end
end

-- The throttle goes through ArduPlane, which mixes twins and cuts it when disarmed. Its rate loops
-- are asked for the rates that the aircraft has, so that they do not wind up meanwhile.
local function drive_throttle()
  local gyro = ahrs:get_gyro()
  local roll, pitch = clip(math.deg(gyro:x()), -20, 20), clip(math.deg(gyro:y()), -45, 45)
  vehicle:set_target_throttle_rate_rpy(command.throttle, roll, pitch, math.deg(gyro:z()))
  return vehicle:nav_scripting_enable(mode)
end

local function release()
  if active == CONTROL then vehicle:nav_scripting_enable(NO_MODE) end
  for number, pulse in pairs(overridden) do
    SRV_Channels:set_output_pwm_chan_timeout(number - 1, pulse, 0)
  end
  active, overridden = IDLE, {}
end

local function block(reason)
  if active == EXCITE or active == CONTROL then
    gcs:send_text(WARNING, "L2F off: " .. reason)
    blocked = reason
  end
  blocked = blocked or reason
  release()
end

-- Take the newest of the waiting commands. True if there is one to answer.
local function receive()
  local waiting = {}
  for index = 1, QUEUE do
    local raw, port = mavlink:receive_chan()
    if not raw then break end
    waiting[index] = { raw, port }
  end
  for index = #waiting, math.max(#waiting - CHECKS_PER_RUN + 1, 1), -1 do
    local new = parse(waiting[index][1], waiting[index][2])
    if new and not is_in_range(new) then
      rejected = rejected + 1
      block("a command is out of range")
      return false
    elseif new and (new.request == IDLE or not command or age(new.stamp) + 1 < age(command.stamp)) then
      command = new
      return true
    end
  end
  return false
end

local function reply()
  local text = blocked or ""
  local status = string.pack("<BbBi4I2", VERSION, switch or -1, active, command.stamp, rejected & 0xFFFF)
  local address = string.pack("<I2BBB", PAYLOAD_TYPE, math.floor(system_id), math.floor(companion_id:get()), #status + #text)
  mavlink:send_chan(command.port, TUNNEL, string.pack("c" .. TUNNEL_SIZE, address .. status .. text))
end

-- Look at the pilot's switches and at the vehicle.
local function watch()
  local last_switch, last_mode = switch, mode
  local channel = rc:find_channel_for_option(SWITCH_OPTION)
  switch, mode = channel and channel:get_aux_switch_pos(), vehicle:get_mode()
  on_bench = not (arming:is_armed() or vehicle:get_likely_flying())
  local reason = obstacle(last_mode)
  if reason and active ~= BENCH then block(reason) end
  if switch == LOW then blocked = reason end
  if blocked and switch and last_switch and switch > last_switch then
    gcs:send_text(WARNING, "L2F refused: " .. blocked)
  end
  watched = millis():toint()
end

local function step()
  local heard = receive()
  if not watched or age(watched) >= WATCH_MS then watch() end
  local request = command and command.request or IDLE
  if request ~= IDLE and age(command.stamp) > COMMAND_LIFE_MS then
    if active ~= IDLE then block(SILENT) end
    request = IDLE
  end
  local allowed = on_bench
  if request ~= BENCH then allowed = not blocked and request <= switch end
  if not allowed then request = IDLE end
  if request ~= active then release() end
  active = request
  if active ~= IDLE then drive_servos() end
  if active == CONTROL and heard and not drive_throttle() then block("the flight mode changed") end
  if heard then reply() end
  return command and age(command.stamp) <= ABSENT_MS and PERIOD_MS or RESTING_PERIOD_MS
end

local function update()
  local fine, result = pcall(step)
  if fine then return update, result end
  block("the script failed")
  gcs:send_text(WARNING, "L2F: " .. tostring(result))
  return update, 5 * ABSENT_MS
end

mavlink:init(QUEUE, QUEUE)
mavlink:register_rx_msgid(TUNNEL)
gcs:send_text(NOTICE, "L2F script " .. VERSION .. " is running")
return update, RESTING_PERIOD_MS
