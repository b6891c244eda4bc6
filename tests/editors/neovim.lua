-- Uses `orcheck lsp` from Neovim, which is set up by the very lines of docs/editors.md.

local MODEL = [[
param délai = 3
network { delays = [1, 2] }
site Café { def {- 😀 -} réserve() = "prêt" }
node Client { "😀" >> Let(Café.réserve() | Rwait(delai) >> "trop tard") }
check servi: <> published("prêt")]]

---@param language string
---@return string
local function from_the_manual(language)
  local page = table.concat(vim.fn.readfile("docs/editors.md"), "\n")
  return (assert(page:match("```" .. language .. "\n(.-)```")))
end

--- The limit is only so that a server that never answers fails the test.
---@param what string
---@param has_come fun(): boolean
local function await(what, has_come)
  assert(vim.wait(300000, has_come, 20), "never came: " .. what)
  io.stdout:write("ok  ", what, "\n")
end

--- The line from 1, and the column in bytes from 0.
---@param line integer
---@param word string
---@return [integer, integer]
local function place(line, word)
  return { line, assert(vim.fn.getline(line):find(word, 1, true)) - 1 }
end

---@param severity vim.diagnostic.Severity
---@return vim.Diagnostic[]
local function marks(severity)
  return vim.diagnostic.get(0, { severity = severity })
end

---@param lines string[]
---@param text string
---@return boolean
local function has(lines, text)
  return table.concat(lines, "\n"):find(text, 1, true) ~= nil
end

local folder = vim.fn.tempname() .. " é"
vim.fn.mkdir(folder .. "/syntax", "p")
vim.fn.writefile(vim.split(from_the_manual("vim"), "\n"), folder .. "/syntax/orc.vim")
vim.fn.writefile(vim.split(MODEL, "\n"), folder .. "/shop.orc")
vim.opt.runtimepath:prepend(folder)
assert(loadstring(from_the_manual("lua")))()
vim.cmd.edit(vim.fn.fnameescape(folder .. "/shop.orc"))
local window, severity = vim.api.nvim_get_current_win(), vim.diagnostic.severity

await("an error", function() return #marks(severity.ERROR) == 1 end)
local mistake = marks(severity.ERROR)[1]
assert(vim.deep_equal({ mistake.lnum + 1, mistake.col }, place(4, "delai")), vim.inspect(mistake))
vim.cmd("4substitute/delai/délai/")
await("the error goes with the mistake", function() return #marks(severity.ERROR) == 0 end)

for word, group in pairs({ site = "Structure", def = "Keyword", ["😀"] = "orcComment" }) do
  assert(vim.fn.synIDattr(vim.fn.synID(3, place(3, word)[2] + 1, 1), "name") == group, word)
end

vim.api.nvim_win_set_cursor(window, place(4, "réserve"))
vim.lsp.buf.definition()
await("a definition", function()
  return vim.deep_equal(vim.api.nvim_win_get_cursor(window), place(3, "réserve"))
end)

vim.api.nvim_win_set_cursor(window, place(4, "Rwait"))
vim.lsp.buf.hover()
await("a hover", function()
  local float = vim.b.lsp_floating_preview
  return float ~= nil and has(vim.api.nvim_buf_get_lines(vim.fn.winbufnr(float), 0, -1, true), "time t")
end)

vim.api.nvim_win_set_cursor(window, place(4, "réserve"))
local cursor = vim.lsp.util.make_position_params(window, "utf-16")
local _, offered = next(assert(vim.lsp.buf_request_sync(0, "textDocument/completion", cursor, 300000)))
assert(offered and #offered.result == 1 and offered.result[1].label == "réserve", vim.inspect(offered))

---@type string[]
local outline = {}
vim.lsp.buf.document_symbol({
  on_list = function(list) outline = vim.tbl_map(function(item) return item.text end, list.items) end,
})
await("an outline", function() return #outline == 5 and has(outline, "Café") end)

await("a lens", function()
  local first = vim.lsp.codelens.get({ bufnr = 0 })[1]
  return first ~= nil and first.lens.command.title == "▶ Run servi"
end)
vim.api.nvim_win_set_cursor(window, { 5, 0 })
vim.cmd.normal("grx")
await("the lines of the trace", function() return #marks(severity.INFO) == 2 end)
assert(has({ marks(severity.ERROR)[1].message }, "servi: violated"))

vim.cmd("1substitute/3/5/")
await("the verdict goes with an edit", function() return #vim.diagnostic.get(0) == 0 end)
vim.api.nvim_win_set_cursor(window, { 5, 0 })
vim.lsp.buf.code_action({ apply = true })
await("a verdict from a code action", function() return #marks(severity.HINT) == 1 end)
assert(has({ marks(severity.HINT)[1].message }, "servi: holds"))
