# ns dumbbell.tcl RATE_MBPS RTT_MS QUEUE_PKTS FLOWS SPREAD_S SSTHRESH_SEGS SACK DURATION_S
# Prints how many data segments were sent.
lassign $argv rate rtt queue flows spread ssthresh sack duration
set sim [new Simulator]
Queue set limit_ 1000000
foreach {name value} "packetSize_ 1460 window_ 100000 windowInit_ 2 minrto_ 0.2 tcpTick_ 0.001
                      syn_ false delay_growth_ false singledup_ 0 rtxcur_init_ 1" {
    Agent/TCP set $name $value
}
lassign [list [$sim node] [$sim node]] near far
$sim duplex-link $near $far ${rate}Mb 0ms DropTail
$sim queue-limit $near $far [expr {$queue + 1}]
set senders {}
for {set i 0} {$i < $flows} {incr i} {
    lassign [list [$sim node] [$sim node]] source sink
    $sim duplex-link $source $near [expr {10 * $rate}]Mb [expr {$rtt / 2.0}]ms DropTail
    $sim duplex-link $far $sink [expr {10 * $rate}]Mb 0ms DropTail
    set kinds [expr {$sack ? {TCP/Sack1 TCPSink/Sack1} : {TCP/Newreno TCPSink}}]
    set tcp [$sim create-connection [lindex $kinds 0] $source [lindex $kinds 1] $sink $i]
    lappend senders $tcp
    $sim at [expr {$spread * $i / double($flows)}] "$tcp set ssthresh_ $ssthresh; $tcp advance 1000000000"
}
$sim at $duration {
    set sent 0
    foreach tcp $::senders { incr sent [$tcp set ndatapack_] }
    puts $sent
    exit 0
}
$sim run
