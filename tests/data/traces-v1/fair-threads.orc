val flags = [Ref(false), Ref(false)]
def set(r, v) = r := v
def blink(i) = set(index(flags, i), true) >> index(flags, i) := false >> Rwait(1) >> blink(i)
def echo(r) = r? >> echo(r)
param busy = false
if busy then echo(index(flags, 0)) | echo(index(flags, 0)) else blink(0) | blink(1)
prop lit(i) = index(flags, i)?
check settles: <> [] ~lit(1) fair expect violated
check lights: <> lit(0) fair with busy = true expect violated
