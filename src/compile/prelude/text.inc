-- Text. Print, Println, Read and Write are built in.

def lines(text) = prelude'split(text, "\r\n|\n|\r")
def words(text) = prelude'split(text.trim(), "\\s+")
def characters(text) = prelude'characters(text)
def unwords(items) = prelude'join(items, " ")
def unlines([]) = ""
def unlines(items) = prelude'join(items, "\n") + "\n"
